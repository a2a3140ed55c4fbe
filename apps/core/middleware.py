from collections.abc import Callable

from django.conf import settings
from django.db import transaction
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from apps.core.errors import TooLarge
from apps.core.scope import system_scope

View = Callable[[HttpRequest], HttpResponse]

# For a form's other fields, and the boundaries between them.
_FORM_BYTES = 2**20


def limit_uploads(get_response: View) -> View:
    """Django would write a file of any size to disk before a view could refuse it."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if request.content_type != "multipart/form-data" or not _is_oversized(request):
            return get_response(request)
        limit = settings.UPLOAD_MAX_BYTES // 2**20
        if "text/html" in request.headers.get("Accept", ""):
            return HttpResponse(render_to_string("413.html", {"limit": limit}), status=413)
        refusal = TooLarge(_("The file is over %d MB. Send a smaller one.") % limit)
        return JsonResponse({"error": refusal.as_dict()}, status=refusal.status)

    return middleware


def _is_oversized(request: HttpRequest) -> bool:
    """Django reads no more than the declared length, and nothing if that is not a number."""
    try:
        return int(request.META["CONTENT_LENGTH"]) > settings.UPLOAD_MAX_BYTES + _FORM_BYTES
    except (KeyError, ValueError):
        return False


def admin_scope(get_response: View) -> View:
    """Staff see every tenant, inside the admin only."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if not (request.path_info.startswith("/admin/") and request.user.is_staff):
            return get_response(request)
        with system_scope():
            response = get_response(request)
            # An exception has already become a response by the time it gets here.
            if response.status_code >= 400:
                transaction.set_rollback(True)
        return response

    return middleware
