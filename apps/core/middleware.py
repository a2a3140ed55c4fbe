from collections.abc import Callable

from django.db import transaction
from django.http import HttpRequest, HttpResponse

from apps.core.scope import system_scope

View = Callable[[HttpRequest], HttpResponse]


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
