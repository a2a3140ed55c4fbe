from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action, display

from apps.pools.admin.base import FinanceAdmin, money_column
from apps.reports.models import Statement
from apps.reports.statement_pdf import headings, statement_file, table_of
from apps.reports.statements import period_of


@admin.register(Statement)
class StatementAdmin(FinanceAdmin):
    list_display = ["number", "company", "period", "opening_", "closing_", "due"]
    list_filter = ["created_at"]
    search_fields = ["=number", "company"]
    ordering = ["-serial"]
    actions_detail = ["pdf"]
    fields = ["number", "tenant", "period", "opening_", "closing_", "due", "lines"]

    opening_ = money_column("opening_balance", _("opening balance"))
    closing_ = money_column("closing_balance", _("closing balance"))
    due = money_column("postpaid_due", _("postpaid due"), ordering="postpaid_due")

    @display(description=_("period"), ordering="starts_on")
    def period(self, statement: Statement) -> str:
        return period_of(statement)

    @display(description=_("movements"))
    def lines(self, statement: Statement) -> str:
        table = {"headers": headings(), "rows": table_of(statement)}
        return render_to_string("unfold/components/table.html", {"table": table})

    @action(description=_("Download PDF"), url_path="pdf", permissions=["view"])
    def pdf(self, request: HttpRequest, object_id: str) -> HttpResponse:
        return statement_file(self.find(request, object_id))
