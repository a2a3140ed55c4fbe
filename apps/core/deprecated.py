"""Names that a release offered and that have since changed. Each still works, with a warning."""

import sys
import warnings
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.module_loading import import_string

from apps.core.group_commit import GroupCommit

# For each module, its old names and the dotted paths that replace them.
NAMES: dict[str, dict[str, str]] = {
    "apps.core.convoy": {"Convoy": "apps.core.deprecated.Convoy"},
    "apps.core.errors": {"Refusal": "apps.core.errors.ServiceError"},
    "apps.core.sql": {"raise_errors_now": "apps.core.db.batching.flush"},
}

_OLD_ADMIN, _NEW_ADMIN = "admin/webhooks/setasideitem/", "admin/webhooks/deadletter/"


class Convoy(GroupCommit[Any, Any]):
    def join(self, item: Any, *, lane: Any = None) -> Any:
        return self.submit(item, key=lane)


def install() -> None:
    for name in NAMES:
        module = import_module(name) if find_spec(name) else ModuleType(name)
        vars(module)["__getattr__"] = partial(_look_up, name)
        sys.modules[name] = module


def _look_up(module: str, name: str) -> Any:
    if (new := NAMES[module].get(name)) is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    warnings.warn(f"{module}.{name} is deprecated. Use {new}.", DeprecationWarning, stacklevel=2)
    return import_string(new)


def admin_redirects() -> list[URLPattern]:
    """Redirects from old admin URLs, which emails sent by earlier releases link to."""

    def forward(request: HttpRequest, **_: str) -> HttpResponse:
        new = request.get_full_path().replace(_OLD_ADMIN, _NEW_ADMIN, 1)
        return redirect(new, preserve_request=True)

    pages = ["", "add/", *(f"<path:id>/{page}" for page in ("history/", "delete/", "change/", ""))]
    return [path(_OLD_ADMIN + page, forward) for page in pages]
