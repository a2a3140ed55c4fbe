from django.urls import path

from apps.reports.views import overview

site_patterns = [
    path("", overview.front_page, name="reports-overview"),
]
