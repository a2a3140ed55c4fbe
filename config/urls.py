"""Each app's `urls` module may define the lists named here."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

from django.apps import apps
from django.contrib import admin
from django.urls import include, path, re_path

from apps.core.api.errors import unknown_route
from apps.core.deprecated import admin_redirects


def collect(name: str) -> list[Any]:
    ours = (app.name for app in apps.get_app_configs() if app.name.startswith("apps."))
    modules = (import_module(f"{app}.urls") for app in ours if find_spec(f"{app}.urls"))
    return [pattern for module in modules for pattern in getattr(module, name, [])]


urlpatterns = [
    path("api/v1/admin/", include((collect("staff_api_patterns"), "staff-api"))),
    path("api/v1/", include((collect("api_patterns"), "api"))),
    *collect("site_patterns"),
    re_path(r"^api/", unknown_route),
    path("accounts/", include("allauth.urls")),
    *admin_redirects(),
    path("admin/", admin.site.urls),
]
