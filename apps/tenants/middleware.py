import time
from functools import lru_cache
from typing import Any
from urllib.parse import parse_qs, urlsplit

import orjson
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import AnonymousUser
from django.core.handlers.base import BaseHandler
from django.core.handlers.exception import convert_exception_to_response
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.urls import ResolverMatch, resolve
from django.utils.translation import gettext as _
from rest_framework.utils.urls import replace_query_param

from apps.core.ids import new_id
from apps.core.logs import logging_request
from apps.core.middleware import View
from apps.tenants import request_log
from apps.tenants.accounts import adapters, tokens
from apps.tenants.api.authentication import identify_quietly
from apps.tenants.pages import previous_page

PROGRAM_PATHS = ("/api/", "/graph/", "/webhooks/")

# Cached: matching hundreds of patterns is slow, and the busiest routes have no id in their path.
_resolve = lru_cache(maxsize=256)(resolve)


def log_requests(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        id, started = new_id(), time.perf_counter()
        with logging_request(id):
            response = get_response(request)
            if response.status_code == 404 and not hasattr(request, "caller"):
                # No view authenticated the caller, but the tenant's log should show the 404.
                identify_quietly(request)
        response["X-Request-Id"] = str(id)
        seconds = time.perf_counter() - started
        request_log.note(id=id, request=request, response=response, seconds=seconds)
        return response

    return middleware


class _BareHandler(BaseHandler):
    """Finds and runs the view, with no middleware."""

    _view_middleware = _template_response_middleware = _exception_middleware = ()

    def resolve_request(self, request: HttpRequest) -> ResolverMatch:
        request.resolver_match = _resolve(request.path_info, settings.ROOT_URLCONF)
        return request.resolver_match

    def run_view(self, request: HttpRequest) -> HttpResponse:
        return self._get_response(request)  # type: ignore[attr-defined]


def skip_sessions(get_response: View) -> View:
    """Skip later middleware for API and webhook calls, which need no session, user or CSRF."""
    run_view: Any = convert_exception_to_response(_BareHandler().run_view)

    def middleware(request: HttpRequest) -> HttpResponse:
        from_program = request.path_info.startswith(PROGRAM_PATHS)
        return run_view(request) if from_program else get_response(request)

    return middleware


def guard_accounts(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        if request.path_info.startswith("/auth/"):
            return _refuse_bad_json(request) or get_response(request)
        if tokens.is_app_session(request.session):
            # An app session's key is stored in the database, so it must not work as a cookie.
            request.session, request.user = type(request.session)(), AnonymousUser()
        if not request.path_info.startswith("/accounts/") and adapters.owes_totp(request.user):
            messages.warning(
                request, _("Staff need two-factor authentication. Set it up to go on.")
            )
            return redirect("mfa_activate_totp")
        return _avoid_post_only_route(request, get_response(request))

    return middleware


def _avoid_post_only_route(request: HttpRequest, response: HttpResponse) -> HttpResponse:
    """Keep browsers off POST-only routes, such as when sign-in would redirect back to one."""
    home = "/admin/" if request.path_info.startswith("/admin/") else "/"
    if request.method == "POST" and request.user.is_anonymous:
        location = response.get("Location", "")
        if parse_qs(urlsplit(location).query).get("next") == [request.get_full_path()]:
            problem = _("You were signed out, so nothing was changed. Sign in and try again.")
            messages.warning(request, problem)
            page = urlsplit(previous_page(request, default=home))._replace(scheme="", netloc="")
            return redirect(replace_query_param(location, "next", page.geturl()))
    opened_in_browser = request.method == "GET" and "text/html" in request.headers.get("Accept", "")
    return redirect(home) if opened_in_browser and response.status_code == 405 else response


def _refuse_bad_json(request: HttpRequest) -> HttpResponse | None:
    """Reject invalid JSON. allauth's parser accepts lone surrogates, which then break hashing."""
    try:
        if isinstance(orjson.loads(request.body or b"{}"), dict):
            return None
    except orjson.JSONDecodeError:
        pass
    error = {"code": "invalid", "message": _("Send a JSON object in UTF-8.")}
    return JsonResponse({"status": 400, "errors": [error]}, status=400)
