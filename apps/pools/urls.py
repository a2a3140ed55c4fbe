from django.urls import path

from apps.pools.api import staff, tenant

api_patterns = [
    path("balance", tenant.Balance.as_view()),
]

staff_api_patterns = [
    path("tenants/<uuid:id>/pool", staff.TenantPool.as_view()),
    path("tenants/<uuid:id>/top-ups", staff.TopUps.as_view()),
]
