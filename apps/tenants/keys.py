"""API keys: 256 random bits, shown once and stored as a SHA-256 hash."""

import hashlib
import secrets
from collections.abc import Sequence, Set
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.core.db.batching import batch_statements
from apps.core.errors import Conflict, Forbidden
from apps.core.prepared import PreparedQuery, argument
from apps.core.scope import system_scope
from apps.tenants import audit
from apps.tenants.models import ApiKey, User
from apps.tenants.models.keys import having_status
from apps.tenants.permissions import KeyScope, Permission, permissions_of_scopes

# `last_used_at` is this coarse so that a busy key's row is not written on every request.
_LAST_USE_STEP = timedelta(minutes=1)

_with_digest = PreparedQuery(
    lambda: ApiKey.objects.select_related("tenant").filter(digest=argument("digest"))
)


def create_key(
    *,
    tenant_id: UUID | None,
    name: str,
    actor: audit.Actor,
    scopes: Sequence[str] | None = None,
    expires_at: datetime | None = None,
    max_permissions: Set[Permission] = frozenset(Permission),
) -> tuple[ApiKey, str]:
    """Returns the key's row and its secret. Without a tenant it is a staff key.

    `max_permissions` are the creator's permissions: the key's upper limit, and its default.
    """
    allowed = [
        scope for scope in KeyScope.values if permissions_of_scopes([scope]) <= max_permissions
    ]
    if beyond := sorted(set(scopes or ()) - set(allowed)):
        raise Forbidden(_("A key cannot give a scope that it lacks: %s.") % ", ".join(beyond))
    secret = ("frk_" if tenant_id else "frs_") + secrets.token_hex(32)
    key = ApiKey.objects.create(
        tenant_id=tenant_id,
        name=name,
        prefix=secret[:12],
        digest=digest_of(secret),
        scopes=[scope for scope in allowed if scopes is None or scope in scopes],
        expires_at=expires_at,
        created_by_id=person_behind(actor),
    )
    _record("api_key.created", key, actor)
    return key, secret


@transaction.atomic
def roll_key(
    *,
    key: ApiKey,
    grace_hours: int,
    actor: audit.Actor,
    max_permissions: Set[Permission],
    now: datetime,
) -> tuple[ApiKey, str]:
    """Replace a key with one like it. The old one works for `grace_hours` more."""
    key = ApiKey.objects.select_for_update(no_key=True).get(id=key.id)
    if key.status != "active":
        raise Conflict(_("This key no longer works. Create a new one."), code="key_inactive")
    if key.rolled_at:
        # Its expiry is now the end of the grace period, which a successor must not inherit.
        problem = _("This key has been rolled already. Roll the key that replaced it instead.")
        raise Conflict(problem, code="key_already_rolled")
    successor = create_key(
        tenant_id=key.tenant_id,
        name=key.name,
        actor=actor,
        scopes=key.scopes,
        expires_at=key.expires_at,
        max_permissions=max_permissions,
    )
    end = now + timedelta(hours=grace_hours)
    changed = audit.differences(key, {"expires_at": min(end, key.expires_at or end)})
    ApiKey.objects.filter(id=key.id).update(rolled_at=now, **changed["after"])
    _record("api_key.rolled", key, actor, **changed)
    return successor


def made_by(*, tenant_id: UUID, user: User) -> QuerySet[ApiKey]:
    """The keys that still work and whose secrets this user has seen."""
    made = ApiKey.objects.filter(tenant_id=tenant_id, created_by=user).order_by("-id")
    return made.filter(having_status("active"))


def page_of_maker(user: User) -> str:
    return reverse("tenants-keys", query={"created_by": user.id, "status": "active"})


def revoke_key(*, key: ApiKey, actor: audit.Actor, now: datetime) -> None:
    if ApiKey.objects.filter(id=key.id, revoked_at=None).update(revoked_at=now):
        _record("api_key.revoked", key, actor)


def find_key(*, secret: str) -> ApiKey | None:
    """The key with this secret, whatever its status."""
    with system_scope(), batch_statements():
        return next(iter(_with_digest(digest=digest_of(secret))), None)


def note_use(*, key: ApiKey, now: datetime) -> None:
    if key.last_used_at is None or now - key.last_used_at > _LAST_USE_STEP:
        with system_scope():
            ApiKey.objects.filter(id=key.id).update(last_used_at=now)


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def person_behind(actor: audit.Actor) -> UUID | None:
    """The id of the user responsible for an action. For an API key, that is its creator."""
    if actor.kind == "api_key":
        parent = ApiKey.objects.filter(id=str(actor.id))
        return parent.values_list("created_by", flat=True).first()
    return actor.id


def _record(action: str, key: ApiKey, actor: audit.Actor, **details: Any) -> None:
    details |= {"name": key.name, "prefix": key.prefix, "scopes": key.scopes}
    audit.record(action=action, actor=actor, tenant_id=key.tenant_id, **details)
