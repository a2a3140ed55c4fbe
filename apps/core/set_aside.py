"""Rows that a background loop cannot process. The loop goes on, and staff are told."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.module_loading import autodiscover_modules

from apps.core import hooks
from apps.core.crypto import DecryptionError
from apps.core.metrics import count_on_commit, counter
from apps.core.models import SetAsideRow
from apps.core.scope import system_scope

logger = logging.getLogger(__name__)

# Longer than any loop's wait before it tries a failed row again.
_RECOVERED_AFTER = timedelta(hours=1)

SET_ASIDE = counter("rows_set_aside", "Times that a loop could not process a row.", "kind")

_kinds: dict[str, "RowKind"] = {}


@dataclass(frozen=True)
class RowKind:
    """`replay` makes rows due again. With `retried`, the loop also retries them by itself."""

    name: str
    replay: Callable[[Sequence[UUID]], Any]
    retried: bool = True
    # The name of the row's id in the log.
    log_field: str = "row_id"

    def __post_init__(self) -> None:
        _kinds[self.name] = self

    @system_scope()
    def set_aside(self, id: UUID, error: Exception, *, tenant_id: UUID | None = None) -> None:
        """Record the failure. The caller keeps the row out of its next batch."""
        logger.error(
            "The %s %s is set aside.",
            self.name,
            id,
            exc_info=error,
            extra={self.log_field: id},
        )
        count_on_commit(SET_ASIDE, [(self.name,)])
        # Another error's text may quote personal data.
        cause = error if isinstance(error, DecryptionError) else "The log has the details."
        row = SetAsideRow(
            kind=self.name,
            row_id=id,
            tenant_id=tenant_id,
            reason=f"{type(error).__name__}: {cause}"[:500],
            failed_at=timezone.now(),
        )
        SetAsideRow.objects.bulk_create(
            [row],
            update_conflicts=True,
            unique_fields=["kind", "row_id"],
            update_fields=["reason", "failed_at"],
        )
        hooks.row_set_aside(row=row)

    def row_ids(self) -> QuerySet[SetAsideRow, Any]:
        return SetAsideRow.objects.filter(kind=self.name).values("row_id")


def replay(rows: Sequence[SetAsideRow]) -> None:
    """Needs the system scope. A row that fails again is listed again."""
    forget(SetAsideRow.objects.filter(id__in=[row.id for row in rows]))
    for name, kind in _all_kinds().items():
        if ids := [row.row_id for row in rows if row.kind == name]:
            kind.replay(ids)


def forget(rows: QuerySet[SetAsideRow]) -> int:
    count = rows.delete()[0]
    if count and not SetAsideRow.objects.exists():
        hooks.none_set_aside()
    return count


@system_scope()
def forget_recovered(*, now: datetime) -> int:
    """Unlist the rows that are retried by themselves and have stopped failing."""
    retried = [name for name, kind in _all_kinds().items() if kind.retried]
    return forget(
        SetAsideRow.objects.filter(kind__in=retried, failed_at__lt=now - _RECOVERED_AFTER)
    )


def _all_kinds() -> dict[str, RowKind]:
    # Each kind is declared beside its loop, which a web process may not have imported yet.
    autodiscover_modules("tasks")
    return _kinds
