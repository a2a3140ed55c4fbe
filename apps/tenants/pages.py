"""The way into every dashboard page."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.template.response import SimpleTemplateResponse
from django.utils import timezone

from apps.core.errors import NotFound
from apps.core.scope import system_scope, tenant_scope
from apps.tenants.audit import Actor
from apps.tenants.models import Membership, Tenant, User
from apps.tenants.permissions import Permission, permissions_of_role

CHOSEN_TENANT = "tenant_id"


class PageRequest(HttpRequest):
    user: User
    tenant: Tenant
    membership: Membership
    permissions: frozenset[Permission]
    actor: Actor
    htmx: Any


PageView = Callable[..., HttpResponseBase]


def tenant_page(
    permission: Permission = Permission.READ, *, to_change: Permission | None = None
) -> Callable[[PageView], PageView]:
    """Run and render a view in the signed-in member's tenant scope and time zone.

    `to_change` is needed as well for any method but GET and HEAD.
    """

    def decorate(view: PageView) -> PageView:
        @login_required
        @wraps(view)
        def page(request: Any, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if (membership := _chosen_membership(request)) is None:
                if request.user.is_staff:
                    return redirect("admin:index")
                raise PermissionDenied("You are not a member of any company.")
            request.membership, request.tenant = membership, membership.tenant
            request.permissions = permissions_of_role(membership.role)
            request.actor = Actor.of(request.user)
            changing = to_change and request.method not in ("GET", "HEAD")
            if not {permission, to_change if changing else permission} <= request.permissions:
                raise PermissionDenied("Your role does not allow this. Ask an owner or admin.")
            try:
                with tenant_scope(membership.tenant_id), timezone.override(membership.tenant.zone):
                    response = view(request, *args, **kwargs)
                    if isinstance(response, SimpleTemplateResponse):
                        response.render()
                    return response
            except NotFound as refusal:
                raise Http404(refusal.message) from None

        page.permission, page.to_change = permission, to_change  # type: ignore[attr-defined]
        return page

    return decorate


@system_scope()
def _chosen_membership(request: PageRequest) -> Membership | None:
    memberships = list(request.user.memberships.select_related("tenant").order_by("id"))
    chosen = request.session.get(CHOSEN_TENANT)
    return min(memberships, key=lambda each: str(each.tenant_id) != chosen, default=None)
