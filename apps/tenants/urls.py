from django.urls import path

from apps.tenants.api import staff

staff_api_patterns = [
    path("tenants", staff.Tenants.as_view()),
    path("tenants/<uuid:id>/api-keys", staff.TenantKeys.as_view()),
]
