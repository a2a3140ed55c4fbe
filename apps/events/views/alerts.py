from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from apps.events import alerts
from apps.events.filters import AlertFilter
from apps.events.forms import AlertFilters
from apps.tenants.pages import PageRequest, tenant_page
from apps.tenants.views.lists import listing


@tenant_page()
def alert_list(request: PageRequest) -> HttpResponse:
    readable = alerts.readable_alerts(request.tenant.id, request.permissions)
    context = listing(request, readable, AlertFilters, AlertFilter)
    return render(request, "events/alerts.html", context)


@tenant_page()
@require_POST
def dismiss(request: PageRequest, id: UUID) -> HttpResponse:
    alerts.dismiss_for_user(tenant_id=request.tenant.id, id=id, user_id=request.user.id)
    return HttpResponse() if request.htmx else redirect("events-alerts")
