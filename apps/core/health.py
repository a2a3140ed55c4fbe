from django.db import Error
from django.http import HttpRequest, JsonResponse

from apps.core import sql


def alive(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"status": "ok"})


def ready(request: HttpRequest) -> JsonResponse:
    """Only PostgreSQL counts: sends and webhooks are accepted while Redis is down."""
    try:
        sql.execute("SELECT FROM tenants_tenant LIMIT 0")
    except Error:
        return JsonResponse({"status": "PostgreSQL is unavailable or not migrated"}, status=503)
    return JsonResponse({"status": "ok"})
