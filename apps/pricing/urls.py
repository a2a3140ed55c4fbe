from django.urls import path

from apps.pricing import api

staff_api_patterns = [
    path("fee-rules", api.FeeRules.as_view()),
    path("fee-rules/<uuid:id>", api.FeeRuleDetail.as_view()),
]
