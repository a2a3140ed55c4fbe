"""Processing old rows in batches, one short transaction each. Call it outside any scope."""

from collections.abc import Callable
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from apps.core.scope import system_scope

BATCH_SIZE = 2000


def prune(rows: QuerySet[Any], handle: Callable[[list[UUID]], int], *, by: str = "id") -> int:
    """Give `handle` the rows' ids in batches, in the system scope, and add up what it returns."""
    ids = remaining = rows.order_by(by).values_list(by, flat=True)
    total = 0
    while True:
        with system_scope():
            if batch := list(remaining[:BATCH_SIZE]):
                total += handle(batch)
        if len(batch) < BATCH_SIZE:
            return total
        # Starting from the first id again would rescan every row deleted or kept so far.
        remaining = ids.filter(**{f"{by}__gt": batch[-1]})


def delete_in_batches(rows: QuerySet[Any]) -> int:
    return prune(rows, lambda ids: rows.filter(id__in=ids).delete()[0])
