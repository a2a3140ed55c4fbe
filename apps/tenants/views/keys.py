from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from apps.core.errors import InvalidRequest
from apps.tenants import keys
from apps.tenants.filters import KeyFilter, RequestFilter
from apps.tenants.forms import KeyFilters, KeyForm, RequestFilters, RollForm
from apps.tenants.models import ApiKey, LoggedRequest
from apps.tenants.pages import PageRequest, tenant_page
from apps.tenants.permissions import Permission
from apps.tenants.submissions import mark_done
from apps.tenants.views.lists import listing


@tenant_page(Permission.KEYS)
def key_list(request: PageRequest) -> HttpResponse:
    context = listing(request, ApiKey.objects.select_related("created_by"), KeyFilters, KeyFilter)
    context["roll_forms"] = [
        (key, RollForm(auto_id=f"{key.id}-%s")) for key in context["page"].rows
    ]
    return render(request, "tenants/keys.html", context)


@tenant_page(Permission.KEYS)
def new_key(request: PageRequest) -> HttpResponse:
    form = KeyForm(request.POST or None)
    if not form.is_valid():
        return render(request, "tenants/new_key.html", {"form": form})
    created = keys.create_key(tenant_id=request.tenant.id, actor=request.actor, **form.cleaned_data)
    return _show_once(request, *created)


@tenant_page(Permission.KEYS)
@require_POST
def roll_key(request: PageRequest, id: UUID) -> HttpResponse:
    key, form = get_object_or_404(ApiKey, id=id), RollForm(request.POST)
    if not form.is_valid():
        raise InvalidRequest(_("Choose when the old key stops working."))
    successor = keys.roll_key(
        key=key,
        actor=request.actor,
        max_permissions=request.permissions,
        now=timezone.now(),
        **form.cleaned_data,
    )
    return _show_once(request, *successor)


@tenant_page(Permission.KEYS)
@require_POST
def revoke_key(request: PageRequest, id: UUID) -> HttpResponse:
    key = get_object_or_404(ApiKey, id=id)
    keys.revoke_key(key=key, actor=request.actor, now=timezone.now())
    messages.success(request, _("%s is revoked.") % key.name)
    return redirect("tenants-keys")


@tenant_page(Permission.KEYS)
def request_log(request: PageRequest) -> HttpResponse:
    context = listing(request, LoggedRequest.objects.all(), RequestFilters, RequestFilter)
    return render(request, "tenants/request_log.html", context)


def _show_once(request: PageRequest, key: ApiKey, secret: str) -> HttpResponse:
    """Show the secret in the POST's response, since a redirect would have to store it."""
    repeated = _("The key %s was already created, and is shown only once. Roll it if you lost it.")
    mark_done(request, next_url=reverse("tenants-keys"), message=repeated % key)
    context = {"key": key, "value": secret, "api_url": request.build_absolute_uri("/api/v1")}
    return render(request, "tenants/key_created.html", context)
