"""Removes an erased person from the responses stored for `Idempotency-Key`.

The key's row is kept, because a late retry would otherwise run the request again.
"""

from collections.abc import Collection
from typing import Any
from uuid import UUID

import orjson

from apps.core.scope import system_scope
from apps.tenants import hooks
from apps.tenants.models import IdempotencyKey

_KEPT = ("id", "status")


def people_in(json: bytes) -> set[UUID]:
    return {key for keys in hooks.people_in_answer(json=json) for key in keys}


# System scope, because under row-level security PostgreSQL skips the index for array overlap.
@system_scope()
def forget_person(*, tenant_id: UUID, keys: Collection[UUID]) -> None:
    answers = IdempotencyKey.objects.filter(tenant_id=tenant_id, person_keys__overlap=list(keys))
    for answer in answers.order_by("id").select_for_update(no_key=True):
        answer.response = orjson.dumps(_without(orjson.loads(answer.response), set(keys)))
        answer.person_keys = list(people_in(answer.response)) or None
        answer.save(update_fields=["response", "person_keys"])


def _without(part: Any, keys: set[UUID]) -> Any:
    """In each object that has one of these addresses, null every field but id and status."""
    if isinstance(part, list):
        return [_without(each, keys) for each in part]
    if not isinstance(part, dict):
        return part
    if keys & people_in(orjson.dumps([each for each in part.values() if isinstance(each, str)])):
        return {name: value if name in _KEPT else None for name, value in part.items()}
    return {name: _without(value, keys) for name, value in part.items()}
