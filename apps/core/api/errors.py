"""Every error leaves the API as {"error": {"code", "message", "fields"?}}."""

import logging
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.core import exceptions as django_errors
from django.db import InterfaceError, OperationalError
from django.http import Http404, HttpRequest, JsonResponse
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions
from rest_framework.response import Response

from apps.core.errors import InvalidRequest, NotFound, ServiceError, TooLarge

logger = logging.getLogger(__name__)

_CODES = {400: "invalid_request", 401: "unauthorized", 403: "forbidden", 429: "rate_limited"}


def error_response(refusal: ServiceError, headers: dict[str, str] | None = None) -> Response:
    return Response({"error": refusal.as_dict()}, status=refusal.status, headers=headers)


def handle_exception(error: Exception, context: dict[str, Any]) -> Response:
    refusal = as_refusal(error)
    return error_response(refusal, headers=advice_headers(error, refusal))


def advice_headers(error: Exception, refusal: ServiceError) -> dict[str, str]:
    """The headers that tell a client how to authenticate, or when to retry."""
    if wait := getattr(error, "wait", None):
        return {"Retry-After": str(int(wait))}
    return {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}


def as_refusal(error: Exception) -> ServiceError:
    match error:
        case ServiceError():
            return error
        case exceptions.ValidationError():
            fields: dict[str, list[str]] = {}
            for path, problem in _flatten(error.detail):
                fields.setdefault(path or "body", []).append(problem)
            first, (problem, *_others) = next(iter(fields.items()))
            return InvalidRequest(f"{first}: {problem}", fields=fields)
        case Http404() | exceptions.NotFound():
            return NotFound(_("Nothing of yours has this id. Check the id and the API key."))
        case django_errors.RequestDataTooBig():
            limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE // 2**20
            return TooLarge(_("The body is over %d MB. Send less at a time.") % limit)
        case django_errors.SuspiciousOperation():
            return InvalidRequest(str(error))
        case exceptions.APIException():
            code = _CODES.get(error.status_code, error.default_code)
            return _refusal(error.status_code, code, str(error.detail))
        case OperationalError() | InterfaceError():
            logger.error("The database failed a request: %s", error)
            return _refusal(503, "unavailable", _("The service is briefly unavailable. Try again."))
    logger.error("A request failed.", exc_info=error)
    return _refusal(500, "server_error", _("Something went wrong on our side. Try again."))


def _refusal(status: int, code: str, message: str) -> ServiceError:
    refusal = ServiceError(message, code=code)
    refusal.status = status
    return refusal


def _flatten(detail: Any, path: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(detail, str):
        yield path, str(detail)
        return
    for key, inner in detail.items() if isinstance(detail, dict) else enumerate(detail):
        in_place = key == "non_field_errors" or (isinstance(inner, str) and isinstance(key, int))
        yield from _flatten(inner, path if in_place else f"{path}.{key}".lstrip("."))


@csrf_exempt
def unknown_route(request: HttpRequest) -> JsonResponse:
    refusal = NotFound(
        _("There is no such route. Routes have no trailing slash, and ids are UUIDs.")
    )
    return JsonResponse({"error": refusal.as_dict()}, status=refusal.status)
