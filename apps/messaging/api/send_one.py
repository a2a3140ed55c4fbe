"""`POST /messages`. A tenant's requests would queue for its pool, so they go as one batch."""

from contextlib import suppress
from typing import Any, NamedTuple

from django.db import DataError, IntegrityError
from django.utils import timezone
from rest_framework.response import Response

from apps.core.api.errors import error_response
from apps.core.errors import ServiceError
from apps.core.group_commit import GroupCommit
from apps.core.scope import tenant_scope
from apps.messaging.accept.batch import Outcome, accept_messages
from apps.messaging.events.representation import represent
from apps.messaging.models import Source
from apps.tenants.api.idempotency import IdempotentRequest, answer_once
from apps.tenants.models import Tenant


class Single(NamedTuple):
    tenant: Tenant
    body: Any
    claim: IdempotentRequest | None


def answer(single: Single) -> Response:
    """Call it outside any scope. It returns once the message is committed."""
    # After these the batch was surely rolled back, and the cause may be another request.
    # After a lost connection it may have been committed, so that is never tried again.
    with suppress(ServiceError, DataError, IntegrityError):
        return _group_commit.submit(single, key=single.tenant.id)
    return _answer_all([single])[0]


def result_of(outcome: Outcome) -> dict[str, Any]:
    if outcome.refusal or outcome.message is None:
        return {"error": outcome.refusal and outcome.refusal.as_dict()}
    return represent(outcome.message, outcome.content or {}, outcome.number)


def _answer_all(singles: list[Single]) -> list[Any]:
    # Each request read the tenant for itself, and not in this order.
    tenant = next((each.tenant for each in singles if each.tenant.suspended_at), singles[-1].tenant)

    def accept(places: list[int]) -> list[Response]:
        bodies = [singles[place].body for place in places]
        now = timezone.now()
        outcomes = accept_messages(tenant=tenant, bodies=bodies, source=Source.API, now=now)
        # A refusal is returned, not raised, so that the `blocked` message stays in the log.
        return [
            error_response(each.refusal) if each.refusal else Response(result_of(each), status=202)
            for each in outcomes
        ]

    with tenant_scope(tenant.id):
        return answer_once([single.claim for single in singles], accept)


_group_commit = GroupCommit(_answer_all)
