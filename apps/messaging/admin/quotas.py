from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from unfold.decorators import display
from unfold.widgets import UnfoldAdminIntegerFieldWidget

from apps.core.templatetags.formats import exact, number
from apps.messaging.limits import usage
from apps.messaging.limits.quotas import change_quota
from apps.messaging.models import Quota
from apps.tenants.admin.base import ReadOnlyAdmin
from apps.tenants.audit import Actor


class QuotaForm(forms.ModelForm):
    custom_limit = forms.IntegerField(
        label=_("Custom limit"),
        required=False,
        widget=UnfoldAdminIntegerFieldWidget,
        help_text=_("Used instead of the tier's limit. Empty it to go back to the tier."),
        **usage.CUSTOM_LIMIT_BOUNDS,
    )
    window_seconds = forms.IntegerField(
        label=_("Window seconds"),
        widget=UnfoldAdminIntegerFieldWidget,
        help_text=_("86400 is a day, from 00:00 UTC."),
        **usage.WINDOW_BOUNDS,
    )


@admin.register(Quota)
class QuotaAdmin(ReadOnlyAdmin):
    form = QuotaForm
    list_display = ["tenant", "tier", "allowed", "used", "resets_at"]
    list_filter = ["tier"]
    list_select_related = ["tenant"]
    search_fields = ["tenant__name", "=tenant__id"]
    readonly_fields = ["tenant", "used", "resets_at"]
    fields = [*readonly_fields, "tier", "custom_limit", "window_seconds"]

    def has_change_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return self.has_act_permission(request)

    def save_model(self, request: HttpRequest, obj: Quota, form: Any, change: bool) -> None:
        actor = Actor.of(request.user)
        change_quota(tenant_id=obj.tenant_id, actor=actor, now=timezone.now(), **form.changes)

    @display(description=_("limit"))
    def allowed(self, quota: Quota) -> Any:
        return _("Unlimited") if quota.limit is None else number(quota.limit)

    @display(description=_("used"))
    def used(self, quota: Quota) -> str:
        return number(quota.sent(timezone.now()))

    @display(description=_("resets"))
    def resets_at(self, quota: Quota) -> str:
        return exact(quota.resets_at(timezone.now()))
