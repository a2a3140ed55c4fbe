from datetime import datetime
from typing import Any
from uuid import UUID

import orjson
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from apps.core.errors import InvalidRequest
from apps.core.forms import refusals_on
from apps.core.paging import page_of
from apps.events import catalogue, endpoints, forms
from apps.events.filters import DeliveryFilter
from apps.events.models import Delivery, Endpoint
from apps.events.signing import VERIFICATION_EXAMPLES
from apps.tenants.pages import PageRequest, tenant_page
from apps.tenants.permissions import Permission

# Session key: the id of the endpoint whose new secret the next page shows.
_REVEAL = "reveal_webhook_secret"

webhook_page = tenant_page(Permission.ADMINISTER)


@webhook_page
def endpoint_list(request: PageRequest) -> HttpResponse:
    filters = forms.EndpointFilters(request.GET)
    found = filters.matching(endpoints.endpoints_of(request.tenant.id).order_by("-id"))
    return render(request, "events/endpoints.html", {"filters": filters, "endpoints": found})


@webhook_page
def add_endpoint(request: PageRequest) -> HttpResponse:
    form = forms.EndpointForm(request.POST or None)
    if form.is_valid():
        with refusals_on(form):
            endpoint = endpoints.create_endpoint(
                tenant_id=request.tenant.id, actor=request.actor, **form.cleaned_data
            )
            return _reveal_secret(request, endpoint)
    return render(request, "events/endpoint_form.html", {"form": form})


@webhook_page
@never_cache
def endpoint_detail(request: PageRequest, id: UUID) -> HttpResponse:
    endpoint = endpoints.find_endpoint(tenant_id=request.tenant.id, id=id)
    deliveries = endpoints.deliveries_of(request.tenant.id).filter(endpoint=endpoint)
    context = {
        "endpoint": endpoint,
        "reveal": request.session.pop(_REVEAL, None) == str(id),
        "overlap_ends": [end for _secret, end in endpoint.old_secrets_at(timezone.now())],
        "has_dead": deliveries.filter(status=Delivery.Status.DEAD).exists(),
        "verification_example": VERIFICATION_EXAMPLES[endpoint.format],
        "rotation": forms.RotationForm(),
        **_log(request, deliveries),
    }
    return render(request, "events/endpoint.html", context)


@webhook_page
def edit_endpoint(request: PageRequest, id: UUID) -> HttpResponse:
    endpoint = endpoints.find_endpoint(tenant_id=request.tenant.id, id=id)
    initial = {name: getattr(endpoint, name) for name in forms.EndpointChangeForm.base_fields}
    # The page shows "every event" as no box ticked.
    initial["events"] = [each for each in endpoint.events if each != catalogue.EVERYTHING]
    form = forms.EndpointChangeForm(request.POST or None, initial=initial)
    if form.is_valid():
        with refusals_on(form):
            endpoints.change_endpoint(
                tenant_id=request.tenant.id, id=id, actor=request.actor, **form.changes
            )
            messages.success(request, _("Endpoint saved."))
            return redirect(endpoint)
    return render(request, "events/endpoint_form.html", {"form": form, "endpoint": endpoint})


@webhook_page
@require_POST
def delete_endpoint(request: PageRequest, id: UUID) -> HttpResponse:
    endpoints.delete_endpoint(
        tenant_id=request.tenant.id, id=id, actor=request.actor, now=timezone.now()
    )
    messages.success(request, _("Endpoint deleted."))
    return redirect("events-endpoints")


@webhook_page
@require_POST
def rotate_secret(request: PageRequest, id: UUID) -> HttpResponse:
    if not (form := forms.RotationForm(request.POST)).is_valid():
        raise InvalidRequest(_("Choose when the present secret stops signing."))
    endpoint = endpoints.rotate_secret(
        tenant_id=request.tenant.id,
        id=id,
        actor=request.actor,
        now=timezone.now(),
        **form.cleaned_data,
    )
    return _reveal_secret(request, endpoint)


@webhook_page
@require_POST
def send_test_event(request: PageRequest, id: UUID) -> HttpResponse:
    delivery = endpoints.send_test_event(tenant_id=request.tenant.id, id=id, now=timezone.now())
    return redirect(delivery)


@webhook_page
@require_POST
def replay_dead(request: PageRequest, id: UUID) -> HttpResponse:
    count = endpoints.replay_dead(tenant_id=request.tenant.id, id=id, now=timezone.now())
    messages.success(request, _("Deliveries queued again: %(count)d.") % {"count": count})
    return redirect("events-endpoint", id)


@webhook_page
def delivery_list(request: PageRequest) -> HttpResponse:
    deliveries = endpoints.deliveries_of(request.tenant.id).select_related("endpoint")
    return render(request, "events/deliveries.html", _log(request, deliveries))


@webhook_page
def delivery_detail(request: PageRequest, id: UUID) -> HttpResponse:
    delivery = endpoints.find_delivery(tenant_id=request.tenant.id, id=id)
    attempts = [{**each, "at": datetime.fromisoformat(each["at"])} for each in delivery.attempts]
    context = {"delivery": delivery, "payload": orjson.loads(delivery.payload)}
    return render(request, "events/delivery.html", {**context, "attempts": attempts[::-1]})


@webhook_page
@require_POST
def replay(request: PageRequest, id: UUID) -> HttpResponse:
    delivery = endpoints.replay_delivery(tenant_id=request.tenant.id, id=id, now=timezone.now())
    return redirect(delivery)


def _reveal_secret(request: PageRequest, endpoint: Endpoint) -> HttpResponse:
    request.session[_REVEAL] = str(endpoint.id)
    return redirect(endpoint)


def _log(request: PageRequest, deliveries: QuerySet[Delivery]) -> dict[str, Any]:
    filters = forms.DeliveryFilters(request.GET)
    found = (
        DeliveryFilter(filters.chosen, deliveries).qs if filters.is_valid() else deliveries.none()
    )
    page = page_of(found.defer("payload"), cursor=request.GET.get("cursor"))
    return {"filters": filters, "page": page}
