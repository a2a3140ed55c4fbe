from django import forms
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from apps.tenants import companies
from apps.tenants.models import Tenant, User
from apps.tenants.models.tenants import time_zones


class NewCompanyForm(forms.Form):
    company = forms.CharField(
        label=_("Company"),
        max_length=200,
        widget=forms.TextInput({"autocomplete": "organization"}),
    )
    time_zone = forms.CharField(required=False, widget=forms.HiddenInput({"data-time-zone": ""}))

    def found(self, user: User) -> Tenant:
        # The browser supplies the zone, so an unknown one falls back to UTC without an error.
        zone = self.cleaned_data["time_zone"]
        return companies.found_company(
            user=user,
            name=self.cleaned_data["company"],
            time_zone=zone if zone in time_zones() else "UTC",
        )


class SignUpForm(NewCompanyForm):
    """What allauth asks for besides the email and the password."""

    name = forms.CharField(
        label=_("Your name"),
        max_length=200,
        required=False,
        widget=forms.TextInput({"autocomplete": "name"}),
    )
    field_order = ["name", "company", "email", "password1"]

    def signup(self, request: HttpRequest, user: User) -> None:
        user.name = self.cleaned_data["name"]
        user.save(update_fields=["name"])
        self.found(user)
