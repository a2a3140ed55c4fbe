"""`POST /messages`. A tenant's requests contend for its pool's lock, so they share a commit."""

from contextlib import suppress
from typing import Any, NamedTuple

from django.db import DataError, IntegrityError
from django.utils import timezone
from rest_framework.response import Response

from apps.core.api.errors import error_response
from apps.core.db.batching import batch_statements
from apps.core.errors import ServiceError
from apps.core.group_commit import GroupCommit
from apps.core.scope import tenant_scope
from apps.messaging.accept.batch import Outcome, accept_messages
from apps.messaging.events.representation import represent
from apps.messaging.models import Source
from apps.tenants.api.idempotency import IdempotentRequest, answer_once
from apps.tenants.models import Tenant


class SendCall(NamedTuple):
    tenant: Tenant
    body: Any
    claim: IdempotentRequest | None


def send(single: SendCall) -> Response:
    """Call it outside any scope. It returns once the message is committed."""
    # After these errors the batch was certainly rolled back, perhaps because of another request, so
    # retry this one alone. Never retry after a lost connection: the batch may have committed.
    with suppress(ServiceError, DataError, IntegrityError):
        return _group_commit.submit(single, key=single.tenant.id)
    return _answer_all([single])[0]


def result_of(outcome: Outcome) -> dict[str, Any]:
    if outcome.refusal or outcome.message is None:
        return {"error": outcome.refusal and outcome.refusal.as_dict()}
    return represent(outcome.message, outcome.content or {}, outcome.number)


def _answer_all(singles: list[SendCall]) -> list[Any]:
    # Each request loaded the tenant separately, in any order, so any suspended copy wins.
    tenant = next((each.tenant for each in singles if each.tenant.suspended_at), singles[-1].tenant)

    def accept(positions: list[int]) -> list[Response]:
        bodies = [singles[position].body for position in positions]
        now = timezone.now()
        outcomes = accept_messages(tenant=tenant, bodies=bodies, source=Source.API, now=now)
        # A refusal is returned, not raised, so that the `blocked` message stays in the log.
        return [
            error_response(each.refusal) if each.refusal else Response(result_of(each), status=202)
            for each in outcomes
        ]

    with tenant_scope(tenant.id), batch_statements():
        return answer_once([single.claim for single in singles], accept)


_group_commit = GroupCommit(_answer_all)
