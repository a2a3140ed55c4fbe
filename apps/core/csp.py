"""The Content-Security-Policy of every page."""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse

from apps.core.middleware import View

HEADER = "Content-Security-Policy"

_STRICT = {
    "default_src": ["'self'"],
    "script_src": ["'self'"],
    "style_src": ["'self'"],
    "img_src": ["'self'", "data:", "blob:"],
    "connect_src": ["'self'"],
    "frame_src": ["'self'"],
    "form_action": ["'self'"],
    "object_src": ["'none'"],
    "base_uri": ["'none'"],
    "frame_ancestors": ["'none'"],
}
# Unfold's Alpine.js evaluates its attributes, and its templates use inline styles.
_ADMIN = {"script_src": ["'unsafe-eval'"], "style_src": ["'unsafe-inline'"]}


def _policy(further: Mapping[str, Sequence[str]]) -> str:
    return "; ".join(
        " ".join([name.replace("_", "-"), *_STRICT.get(name, ["'self'"]), *further.get(name, [])])
        for name in {**_STRICT, **further}
    )


def content_security_policy(get_response: View) -> View:
    strict, admin = _policy({}), _policy(_ADMIN)

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.setdefault(HEADER, admin if request.path_info.startswith("/admin/") else strict)
        return response

    return middleware


def allow_sources(*, popups: bool = False, **further: Sequence[str]) -> Callable[[Any], Any]:
    """Widen one view's policy, as in `script_src=["https://connect.facebook.net"]`.

    With `popups`, a window that the page opens can report back to it.
    """

    def decorate(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
        @wraps(view)
        def widened(*args: Any, **kwargs: Any) -> HttpResponse:
            response = view(*args, **kwargs)
            response[HEADER] = _policy(further)
            if popups:
                response["Cross-Origin-Opener-Policy"] = "same-origin-allow-popups"
            return response

        return widened

    return decorate
