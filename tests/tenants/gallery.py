"""The site's URLs, and a page that shows every shared component."""

from pathlib import Path

from django import forms
from django.http import HttpResponse
from django.template import engines
from django.urls import path
from django.utils import timezone

from apps.core.csp import allow_sources
from apps.core.errors import Conflict, InvalidRequest
from apps.core.forms import FilterForm, refusals_on
from apps.core.paging import Page
from apps.tenants.models import Tenant
from apps.tenants.pages import tenant_page
from config import urls

TEXT = "Tom & <script>alert(1)</script>"


class Filters(FilterForm):
    status = forms.ChoiceField(choices=[("", "Any"), ("read", "Read")])


class Form(forms.Form):
    name = forms.CharField(help_text="As customers know you.")
    size = forms.ChoiceField(choices=[("s", "Small"), ("l", "Large")], widget=forms.RadioSelect)
    agreed = forms.BooleanField(required=False)


@tenant_page()
def gallery(request):
    form = Form(request.POST or None)
    if form.is_valid():
        with refusals_on(form):
            Tenant.objects.update(name=form.cleaned_data["name"])
            raise InvalidRequest.about("name", "That name is taken.")
    context = {
        "text": TEXT,
        "now": timezone.now(),
        "filters": Filters(request.GET),
        "form": form,
        "page": Page([], "abc"),
        "statuses": ["queued", "delivered", "throttled", "failed", "cancelled"],
        "points": [(f"{day} Mar", day * 37 % 110) for day in range(1, 31)],
        "message": {
            "header": {"type": "document", "filename": TEXT},
            "body": f"Hello *Asha*, _20%_ off ~today~.\n{TEXT}",
            "footer": "Reply STOP to opt out",
            "buttons": [{"type": "URL", "text": "Shop"}, "Not now"],
        },
    }
    template = engines["django"].from_string(Path(__file__).with_suffix(".html").read_text())
    return HttpResponse(template.render(context, request))


@tenant_page()
def refused(request):
    Tenant.objects.update(name="Changed")
    raise Conflict("It has already ended.")


urlpatterns = [
    path("gallery", gallery),
    path("gallery/widened", allow_sources(script_src=["https://a.example"], popups=True)(gallery)),
    path("gallery/refused", refused),
    *urls.urlpatterns,
]
