"""`POST /messages`. A tenant's requests would queue for its pool, so they go as one batch."""

from contextlib import suppress
from typing import Any, NamedTuple

from django.db import connection
from django.utils import timezone

from apps.core.convoy import Convoy
from apps.core.errors import Refusal
from apps.core.scope import tenant_scope
from apps.messaging.accept import Outcome, accept_messages
from apps.messaging.models import Source
from apps.tenants.models import Tenant


class _Single(NamedTuple):
    tenant: Tenant
    body: Any


def accept_one(*, tenant: Tenant, body: Any) -> Outcome:
    """Within the tenant's scope it joins that transaction. Outside, it returns once committed."""
    single = _Single(tenant, body)
    if connection.in_atomic_block:
        return _accept([single])[0]
    # A refusal of the whole batch was rolled back, and may concern only another's message.
    with suppress(Refusal):
        return _convoy.join(single, lane=tenant.id)
    return _commit([single])[0]


def _commit(singles: list[_Single]) -> list[Outcome]:
    with tenant_scope(singles[0].tenant.id):
        return _accept(singles)


def _accept(singles: list[_Single]) -> list[Outcome]:
    # The last request has read the tenant most recently.
    tenant = singles[-1].tenant
    bodies = [single.body for single in singles]
    return accept_messages(tenant=tenant, bodies=bodies, source=Source.API, now=timezone.now())


_convoy = Convoy(_commit)
