from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from apps.core.paging import page_of
from apps.events import alerts
from apps.events.filters import AlertFilter
from apps.events.forms import AlertFilters
from apps.tenants.pages import PageRequest, tenant_page


@tenant_page()
def alert_list(request: PageRequest) -> HttpResponse:
    filters = AlertFilters(request.GET)
    found = AlertFilter(filters.chosen, alerts.alerts_of(request.tenant.id)).qs
    page = page_of(found, cursor=request.GET.get("cursor"))
    return render(request, "events/alerts.html", {"filters": filters, "page": page})


@tenant_page()
@require_POST
def dismiss(request: PageRequest, id: UUID) -> HttpResponse:
    alerts.dismiss_for_user(tenant_id=request.tenant.id, id=id, user_id=request.user.id)
    return HttpResponse() if request.htmx else redirect("events-alerts")
