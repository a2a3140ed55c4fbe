"""API keys: 256 random bits, shown once and stored as a SHA-256 hash."""

import hashlib
import secrets
from collections.abc import Sequence
from datetime import datetime, timedelta
from uuid import UUID

from apps.core.scope import system_scope
from apps.tenants import audit
from apps.tenants.models import ApiKey
from apps.tenants.permissions import Scope

# `last_used_at` is this coarse so that a busy key's row is not written on every request.
_LAST_USE_STEP = timedelta(minutes=1)


def create_key(
    *,
    tenant_id: UUID | None,
    name: str,
    actor: audit.Actor,
    scopes: Sequence[str] = tuple(Scope.values),
    expires_at: datetime | None = None,
) -> tuple[ApiKey, str]:
    """Returns the key's row and its secret. Without a tenant it is a staff key."""
    secret = ("frk_" if tenant_id else "frs_") + secrets.token_hex(32)
    key = ApiKey.objects.create(
        tenant_id=tenant_id,
        name=name,
        prefix=secret[:12],
        digest=_digest(secret),
        scopes=list(scopes),
        expires_at=expires_at,
    )
    audit.record(action="api_key.created", actor=actor, tenant_id=tenant_id, name=name)
    return key, secret


@system_scope()
def find_key(*, secret: str, now: datetime) -> ApiKey | None:
    """The key with this secret, unless it is revoked or expired."""
    key = ApiKey.objects.select_related("tenant").filter(digest=_digest(secret)).first()
    if key is None or key.revoked_at or (key.expires_at and key.expires_at <= now):
        return None
    if key.last_used_at is None or now - key.last_used_at > _LAST_USE_STEP:
        ApiKey.objects.filter(id=key.id).update(last_used_at=now)
    return key


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
