from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from apps.core.paging import page_of
from apps.reports.forms import StatementFilters
from apps.reports.statement_pdf import headings, notes_on, statement_file, table_of
from apps.reports.statements import get_statement, period_of, statements_of
from apps.tenants.pages import PageRequest, tenant_page
from apps.tenants.permissions import Permission


@tenant_page()
def statement_list(request: PageRequest) -> HttpResponse:
    filters = StatementFilters(request.GET)
    filters.fields["q"].widget.attrs["placeholder"] = _("Number")
    found = statements_of(request.tenant.id).filter(number__icontains=filters.chosen.get("q", ""))
    if year := filters.chosen.get("year"):
        found = found.filter(starts_on__year=year)
    page = page_of(found, cursor=request.GET.get("cursor"))
    rows = [(statement, period_of(statement)) for statement in page.rows]
    context = {"filters": filters, "page": page, "rows": rows}
    return render(request, "reports/statements.html", context)


@tenant_page()
def statement(request: PageRequest, id: UUID) -> HttpResponse:
    found = get_statement(tenant_id=request.tenant.id, id=id)
    *rows, closing = table_of(found)
    context = {
        "statement": found,
        "period": period_of(found),
        "headings": headings(),
        "rows": rows,
        "closing": closing,
        "notes": notes_on(found),
    }
    return render(request, "reports/statement.html", context)


@tenant_page(Permission.EXPORT_BILLING)
def statement_pdf(request: PageRequest, id: UUID) -> HttpResponse:
    return statement_file(get_statement(tenant_id=request.tenant.id, id=id))
