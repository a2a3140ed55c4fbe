from django.urls import path

from apps.ledger import api

api_patterns = [
    path("ledger", api.Ledger.as_view()),
    path("ledger.csv", api.LedgerExport.as_view()),
]
