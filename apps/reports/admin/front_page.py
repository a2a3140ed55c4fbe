"""The finance console's front page. Other staff get the admin's list of screens."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.html import format_html
from django.utils.translation import gettext as _

from apps.core.templatetags.formats import ago, money, number, percent_of
from apps.pools.admin.base import Table
from apps.pools.models import TopUpRequest
from apps.reports import finance
from apps.reports.models import Reconciliation
from apps.reports.reconciliation.differences import open_differences
from apps.tenants.admin import site

_MONTHS = 3
_POOLS_SHOWN = 10


def front_page(request: HttpRequest, context: dict[str, Any]) -> dict[str, Any]:
    context = site.front_page(request, context)
    if request.user.has_perm("reports.view_dailyrevenue"):
        months = finance.recent_months(now=timezone.now(), count=_MONTHS)
        context |= {
            "title": _("Finance"),
            "figures": _figures(months[0]),
            "months": _months(months),
            "waiting": _waiting(),
            "running_low": _running_low(),
            "low_count": finance.lowest_first().count(),
        }
    return context


def _figures(month: finance.Month) -> list[tuple[str, str, str]]:
    exposure = finance.postpaid_exposure()
    share = percent_of(month.margin, month.revenue)
    return [
        (_("Revenue"), money(month.revenue), _("this month")),
        (_("Meta's cost"), money(month.meta_cost), _("%s delivered") % number(month.delivered)),
        (_("Margin"), money(month.margin), _("%s of revenue") % share if month.revenue else ""),
        (
            _("Postpaid exposure"),
            money(exposure["owed"]),
            _("of limits of %s") % money(exposure["limits"]),
        ),
        (_("Shortfalls"), money(month.shortfall), _("borne by us this month")),
    ]


def _months(months: Sequence[finance.Month]) -> Table:
    amounts = {
        "messages": _("Messages"),
        "services": _("Other services"),
        "meta_cost": _("Meta's cost"),
        "margin": _("Margin"),
        "shortfall": _("Shortfalls"),
    }
    rows = [
        [
            date_format(month.first_day, "F Y"),
            number(month.delivered),
            *(money(getattr(month, name)) for name in amounts),
        ]
        for month in months
    ]
    return {"headers": [_("Month (UTC)"), _("Delivered"), *amounts.values()], "rows": rows}


def _waiting() -> list[tuple[str, str]]:
    requests = TopUpRequest.objects.filter(status=TopUpRequest.Status.PENDING).count()
    audited = _("Not run yet")
    if run := Reconciliation.objects.order_by("-id").first():
        _status, outcome = run.outcome
        audited = format_html("{}, {}", outcome, ago(run.created_at))
    rows = [
        (_("Top-ups to confirm"), "pools_topuprequest", "?status__exact=pending", requests),
        (
            _("Differences with Meta"),
            "reports_difference",
            "?status__exact=open",
            open_differences(),
        ),
        (_("Last reconciliation"), "reports_reconciliation", "", audited),
    ]
    return [
        (_link(label, reverse(f"admin:{screen}_changelist") + query), str(value))
        for label, screen, query, value in rows
    ]


def _running_low() -> Table:
    rows = [
        [
            _link(pool.tenant.name, reverse("admin:pools_pool_change", args=[pool.pk])),
            money(pool.balance),
            money(pool.available),
        ]
        for pool in finance.lowest_first()[:_POOLS_SHOWN]
    ]
    return {"headers": [_("Tenant"), _("Balance"), _("Available")], "rows": rows}


def _link(text: str, url: str) -> str:
    return format_html('<a class="text-link" href="{}">{}</a>', url, text)
