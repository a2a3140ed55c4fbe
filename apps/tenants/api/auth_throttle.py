"""Rate limit for failed authentication. Requests with a valid key are never counted or refused."""

from collections.abc import Callable
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from allauth.core.internal.ratelimit import get_ip
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured, PermissionDenied
from django.http import HttpRequest
from django.utils.translation import gettext as _
from rest_framework.exceptions import AuthenticationFailed, Throttled

from apps.core.rates import seconds_to_wait

Options = ParamSpec("Options")
Known = TypeVar("Known")


def throttle_failed_auth(
    identify: Callable[Concatenate[HttpRequest, Options], Known],
) -> Callable[Concatenate[HttpRequest, Options], Known]:
    """Turn the 401s of `identify` into 429s for an IP address with too many failures."""

    @wraps(identify)
    def limited(request: HttpRequest, /, *args: Options.args, **kwargs: Options.kwargs) -> Known:
        try:
            return identify(request, *args, **kwargs)
        except AuthenticationFailed:
            _count_failure(request)
            raise

    return limited


def _count_failure(request: HttpRequest) -> None:
    limit = settings.API_FAILURES_PER_MINUTE
    if wait := seconds_to_wait(_address(request), limit=limit, window_seconds=60):
        problem = _("Too many requests from your address had no valid API key. Check the key.")
        raise Throttled(wait=wait, detail=problem)


def _address(request: HttpRequest) -> str:
    """The client IP as sign-in throttles compute it: past trusted proxies, IPv6 by network."""
    try:
        return get_ip(request)
    except (ImproperlyConfigured, PermissionDenied):
        return "unknown"
