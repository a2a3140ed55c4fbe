from django.urls import path

from apps.reports.api import statements as statement_api
from apps.reports.api import usage as usage_api
from apps.reports.usage.reports import CampaignReport, MessageReport
from apps.reports.views import overview, statements, usage

_MESSAGES, _CAMPAIGNS = {"report_class": MessageReport}, {"report_class": CampaignReport}

api_patterns = [
    path("reports/summary", usage_api.Summary.as_view()),
    path("reports/usage", usage_api.ByMessage.as_view()),
    path("reports/usage.csv", usage_api.Export.as_view(**_MESSAGES)),
    path("reports/campaigns", usage_api.ByCampaign.as_view()),
    path("reports/campaigns.csv", usage_api.Export.as_view(**_CAMPAIGNS)),
    path("statements", statement_api.Statements.as_view()),
    path("statements/<uuid:id>", statement_api.OneStatement.as_view()),
    path("statements/<uuid:id>/pdf", statement_api.StatementPdf.as_view()),
]

staff_api_patterns = [
    path("tenants/<uuid:id>/reports/usage.csv", usage_api.StaffExport.as_view(**_MESSAGES)),
    path("tenants/<uuid:id>/reports/campaigns.csv", usage_api.StaffExport.as_view(**_CAMPAIGNS)),
    path("whatsapp/quota-usage", usage_api.QuotaUsage.as_view()),
]

site_patterns = [
    path("", overview.front_page, name="reports-overview"),
    path("usage", usage.usage, _MESSAGES, name="reports-usage"),
    path("usage/messages.csv", usage.export, _MESSAGES, name="reports-usage-csv"),
    path("usage/campaigns", usage.usage, _CAMPAIGNS, name="reports-campaigns"),
    path("usage/campaigns.csv", usage.export, _CAMPAIGNS, name="reports-campaigns-csv"),
    path("statements", statements.statement_list, name="reports-statements"),
    path("statements/<uuid:id>", statements.statement, name="reports-statement"),
    path("statements/<uuid:id>/pdf", statements.statement_pdf, name="reports-statement-pdf"),
]
