from django.urls import path

from apps.tenants.api import staff
from apps.tenants.views import companies

staff_api_patterns = [
    path("tenants", staff.Tenants.as_view()),
    path("tenants/<uuid:id>/api-keys", staff.TenantKeys.as_view()),
]

site_patterns = [
    path("companies/switch", companies.switch, name="tenants-switch"),
]
