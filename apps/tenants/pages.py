"""The way into every dashboard page."""

from collections.abc import Callable
from functools import wraps
from typing import Any
from uuid import UUID

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.middleware.csrf import rotate_token
from django.shortcuts import redirect
from django.template.response import SimpleTemplateResponse
from django.utils import timezone
from django.utils.cache import add_never_cache_headers
from django.utils.functional import cached_property
from django.utils.http import url_has_allowed_host_and_scheme
from django_htmx.http import HttpResponseClientRefresh

from apps.core import navigation
from apps.core.errors import NotFound, Refusal
from apps.core.logs import note_tenant
from apps.core.scope import system_scope, tenant_scope
from apps.tenants.audit import Actor
from apps.tenants.models import Membership, Tenant, User
from apps.tenants.permissions import Permission, permissions_of_role

_CHOSEN_TENANT = "tenant_id"


class PageRequest(HttpRequest):
    user: User
    tenant: Tenant
    membership: Membership
    permissions: frozenset[Permission]
    actor: Actor
    htmx: Any


PageView = Callable[..., HttpResponseBase]


class Frame:
    """What surrounds a page: the user's companies, the chosen one and its sidebar."""

    def __init__(self, request: Any) -> None:
        self._request = request

    @classmethod
    def of(cls, request: HttpRequest) -> "Frame":
        return vars(request).setdefault("frame", cls(request))

    @cached_property
    def memberships(self) -> list[Membership]:
        with system_scope():
            mine = Membership.objects.filter(user_id=self._request.user.id)
            return list(mine.select_related("tenant").order_by("id"))

    @cached_property
    def membership(self) -> Membership | None:
        chosen = self._request.session.get(_CHOSEN_TENANT)
        return min(self.memberships, key=lambda each: str(each.tenant_id) != chosen, default=None)

    @property
    def tenant(self) -> Tenant | None:
        return self.membership.tenant if self.membership else None

    @property
    def sections(self) -> list[Any]:
        role = self.membership.role if self.membership else ""
        return navigation.sections_for(permissions_of_role(role))

    @property
    def sign_up_open(self) -> bool:
        return settings.SIGN_UP_OPEN

    @cached_property
    def current(self) -> navigation.Entry | None:
        return navigation.entry_at(self._request.path)


def context(request: HttpRequest) -> dict[str, Frame]:
    return {"frame": Frame.of(request)}


def switch_company(request: HttpRequest, tenant_id: UUID) -> HttpResponse:
    """Go to the overview of another of the user's companies."""
    request.session[_CHOSEN_TENANT] = str(tenant_id)
    # A form that is still open in another tab must not be posted to this company instead.
    rotate_token(request)
    return redirect("/")


def tenant_page(
    permission: Permission = Permission.READ, *, to_change: Permission | None = None
) -> Callable[[PageView], PageView]:
    """Run and render a view in the signed-in member's tenant scope and time zone.

    `to_change` is needed as well for any method but GET and HEAD. A refusal that the view lets
    through undoes its work, and is shown on the page that the user came from.
    """

    def decorate(view: PageView) -> PageView:
        @wraps(view)
        def page(request: Any, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if not request.user.is_authenticated:
                if request.htmx:
                    return HttpResponseClientRefresh()
                return redirect_to_login(request.get_full_path())
            if (membership := Frame.of(request).membership) is None:
                return redirect("admin:index" if request.user.is_staff else "tenants-new")
            request.membership, request.tenant = membership, membership.tenant
            request.permissions = permissions_of_role(membership.role)
            note_tenant(membership.tenant_id)
            request.actor = Actor.of(request.user)
            changing = request.method not in ("GET", "HEAD")
            if not {permission, (changing and to_change) or permission} <= request.permissions:
                raise PermissionDenied
            try:
                with tenant_scope(membership.tenant_id), timezone.override(membership.tenant.zone):
                    response = view(request, *args, **kwargs)
                    if isinstance(response, SimpleTemplateResponse):
                        response.render()
            except NotFound as refusal:
                raise Http404(refusal.message) from None
            except Refusal as refusal:
                if not changing:
                    raise BadRequest(refusal.message) from None
                messages.error(request, refusal.page_message)
                return HttpResponseClientRefresh() if request.htmx else _back(request)
            if "Cache-Control" not in response:
                add_never_cache_headers(response)
            return response

        page.permission, page.to_change = permission, to_change  # type: ignore[attr-defined]
        return page

    return decorate


def _back(request: HttpRequest) -> HttpResponseBase:
    origin = request.headers.get("Referer", "")
    return redirect(origin if url_has_allowed_host_and_scheme(origin, request.get_host()) else "/")
