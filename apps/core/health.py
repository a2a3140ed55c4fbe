import logging

from django.db import Error
from django.http import HttpRequest, JsonResponse

from apps.core import sql
from apps.core.scope import system_scope

logger = logging.getLogger(__name__)


def alive(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"status": "ok"})


def ready(request: HttpRequest) -> JsonResponse:
    """Only PostgreSQL counts: sends and webhooks are accepted while Redis is down."""
    try:
        with system_scope():
            sql.execute("SELECT FROM tenants_tenant LIMIT 0")
    except Error as error:
        logger.error("PostgreSQL cannot be used: %s", error)
        problem = "PostgreSQL is unavailable or not migrated"
        return JsonResponse({"status": problem, "cause": "See the web server's log."}, status=503)
    return JsonResponse({"status": "ok"})
