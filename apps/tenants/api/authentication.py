from dataclasses import dataclass

from django.utils import timezone
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from apps.tenants import keys
from apps.tenants.audit import Actor
from apps.tenants.models import Tenant
from apps.tenants.permissions import Permission, permissions_of_scopes


@dataclass(frozen=True, slots=True)
class Caller:
    """Whom a request comes from. Staff have no tenant."""

    tenant: Tenant | None
    actor: Actor
    permissions: frozenset[Permission]


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[None, Caller]:
        scheme, _, secret = request.META.get("HTTP_AUTHORIZATION", "").partition(" ")
        if scheme.lower() != "bearer":
            raise AuthenticationFailed("Send your API key as `Authorization: Bearer KEY`.")
        if (key := keys.find_key(secret=secret.strip(), now=timezone.now())) is None:
            raise AuthenticationFailed("This API key is unknown, expired or revoked.")
        return None, Caller(key.tenant, Actor.of(key), permissions_of_scopes(key.scopes))

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"
