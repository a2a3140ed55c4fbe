from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.formats import date_format

from apps.pools.last_known import pool_context
from apps.reports.overview import overview
from apps.tenants.pages import PageRequest, tenant_page


@tenant_page()
def front_page(request: PageRequest) -> HttpResponse:
    context = pool_context(tenant_id=request.tenant.id, now=timezone.now())
    context |= overview(tenant=request.tenant, pool=context["pool"], today=timezone.localdate())
    context["bars"] = [(date_format(day, "j M"), count) for day, count in context.get("volume", [])]
    return render(request, "reports/overview.html", context)
