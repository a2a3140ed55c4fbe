from django.urls import path

from apps.core import health

site_patterns = [
    path("healthz", health.alive),
    path("readyz", health.ready),
]
