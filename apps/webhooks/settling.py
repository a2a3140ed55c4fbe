"""Processes stored webhooks, and retries and replays dead letters."""

import logging
import time
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from uuid import UUID

from django.conf import settings
from django.db import OperationalError
from django.db.models import QuerySet
from django.utils import timezone
from psycopg.errors import DeadlockDetected

from apps.core import sql
from apps.core.batches import bisect_failures
from apps.core.crypto import decrypt
from apps.core.db.batching import batch_statements
from apps.core.logs import mask_phones
from apps.core.scope import system_scope
from apps.core.set_aside import RowKind
from apps.core.single_flight import SingleFlight
from apps.core.workers import WakeupLease, enqueue_on_commit, stopping
from apps.events.alerts import clear_alert, raise_alert
from apps.webhooks import metrics
from apps.webhooks.intake import SETTLE
from apps.webhooks.items import Item, Unreadable, split
from apps.webhooks.models import DeadLetter, InboundWebhook
from apps.webhooks.routing import FailedItem, apply_items

logger = logging.getLogger(__name__)

State = DeadLetter.State

_BATCH = 500
_BATCH_BYTES = 1_000_000
_ALERT = "webhook.dead_letters"
_single_flight = SingleFlight()

# Claims the oldest webhooks, up to a count and a total size. The last may exceed that size.
_CLAIM = """
WITH locked AS (
    SELECT id, octet_length(body) AS size FROM webhooks_notification
    WHERE pending {only} ORDER BY id LIMIT %(count)s FOR UPDATE SKIP LOCKED
), sized AS (SELECT id, sum(size) OVER (ORDER BY id) - size AS before FROM locked)
UPDATE webhooks_notification SET pending = false
WHERE id = ANY(ARRAY(SELECT id FROM sized WHERE before < %(bytes)s))
RETURNING id, app_id, body
"""


def settle_pending() -> int:
    """Returns how many webhooks were processed. Any number of processes may run it at once."""
    # A second thread would only halve the batches and contend for the same pools.
    return _single_flight.run(_settle_until_idle)


def _settle_until_idle() -> int:
    total, lease = 0, WakeupLease(SETTLE)
    while not stopping.is_set():
        if (count := _settle_despite_deadlocks()) == 0:
            if lease.release():
                break
            continue
        total += count
        lease.renew()
        if count < _BATCH:
            # A batch costs about the same for one webhook as for dozens.
            time.sleep(settings.SETTLE_PAUSE_SECONDS)
    return total


def _settle_despite_deadlocks() -> int:
    while True:
        try:
            count, held_back = _settle_batch(now=timezone.now())
            return count + (
                _settle_batch(now=timezone.now(), only=held_back)[0] if held_back else 0
            )
        except OperationalError as error:
            if not isinstance(error.__cause__, DeadlockDetected):
                raise
            logger.info("A batch of webhooks met a deadlock, and is tried again.")


@system_scope()
@batch_statements()
def _settle_batch(*, now: datetime, only: Sequence[UUID] = ()) -> tuple[int, list[UUID]]:
    """Returns how many webhooks were processed, and the ids of those that were held back."""
    sql.prefer_indexes()
    claim = _CLAIM.format(only="AND id = ANY(%(only)s::uuid[])" if only else "")
    values = {"count": _BATCH, "bytes": _BATCH_BYTES, "only": sql.array(only)}
    items = {}
    for id, app_id, body in sorted(sql.rows(claim, values)):
        try:
            items[id] = list(split(app_id, decrypt(body)))
        except Exception as error:
            items[id] = []
            WEBHOOKS.set_aside(id, error)
    held_back = _hold_back_statuses(items)
    if items:
        failed = apply_items([item for some in items.values() for item in some], now=now)
        _store_dead_letters([_row(each, now=now, since=now) for each in failed])
        metrics.measure_lag(list(items))
    return len(items), held_back


def _hold_back_statuses(items: dict[UUID, list[Item | Unreadable]]) -> list[UUID]:
    """Leave the statuses of a mixed batch pending, for a transaction of their own.

    Other items lock contacts, routes and conversations. Statuses lock messages, which come earlier
    in the lock order, so doing both in one transaction could deadlock.
    """
    if len({_is_status(item) for some in items.values() for item in some}) < 2:
        return []
    whole = [id for id, some in items.items() if some and all(map(_is_status, some))]
    InboundWebhook.objects.filter(id__in=whole).update(pending=True)
    for id in whole:
        del items[id]
    parts = [
        InboundWebhook(app_id=item.app_id, body=item.body)
        for some in items.values()
        for item in filter(_is_status, some)
    ]
    sql.insert(parts)
    for id, some in items.items():
        items[id] = [item for item in some if not _is_status(item)]
    return [*whole, *(part.id for part in parts)]


def _is_status(item: Item | Unreadable) -> bool:
    return isinstance(item, Item) and item.list_name == "statuses"


def _settle_again(ids: Sequence[UUID]) -> None:
    InboundWebhook.objects.filter(id__in=ids).update(pending=True)
    enqueue_on_commit(SETTLE)


def _retry_again(ids: Sequence[UUID]) -> None:
    DeadLetter.objects.filter(id__in=ids).update(retry_at=timezone.now())


WEBHOOKS = RowKind("webhook", _settle_again, retried=False)
_DEAD_LETTERS = RowKind("dead letter", _retry_again, retried=False)


def retry_unmatched(*, now: datetime) -> int:
    """Retry the items that wait for their message or for a lock. Returns how many were applied."""
    due = DeadLetter.objects.filter(retry_at__lte=now).order_by("retry_at")
    total, applied = 0, _BATCH
    while applied == _BATCH and not stopping.is_set():
        with system_scope():
            applied = _try_again(_load(due.select_for_update(skip_locked=True)[:_BATCH]), now=now)
        total += applied
    return total


def _load(rows: QuerySet[DeadLetter]) -> list[DeadLetter]:
    """Leaves out, and sets aside, those that cannot be decrypted."""

    def set_aside(id: UUID, error: Exception) -> None:
        _DEAD_LETTERS.set_aside(id, error)
        DeadLetter.objects.filter(id=id).update(retry_at=None)

    def load(ids: Sequence[UUID]) -> list[DeadLetter | None]:
        return list(DeadLetter.objects.filter(id__in=ids).order_by("id"))

    ids = list(rows.values_list("id", flat=True))
    return [row for row in bisect_failures(load, ids, on_error=set_aside) if row]


def replay(*, ids: Collection[UUID], now: datetime) -> int:
    """Returns how many were applied. The others stay, with their present reason."""
    rows = DeadLetter.objects.filter(id__in=ids).order_by("id").select_for_update()
    return _try_again(_load(rows), now=now)


def discard(*, ids: Collection[UUID]) -> None:
    DeadLetter.objects.filter(id__in=ids).delete()
    if not DeadLetter.objects.filter(state=State.DEAD).exists():
        clear_alert(tenant_id=None, kind=_ALERT)


def _try_again(rows: Sequence[DeadLetter], *, now: datetime) -> int:
    if not rows:
        return 0
    origins = {item: row for row in rows for item in split(row.app_id, row.body)}
    failed = {}
    for each in apply_items(list(origins), now=now):
        # A history chunk is split into new items, which have no origin row.
        origin = origins.get(each.item)
        row = _row(each, now=now, since=origin.created_at if origin else now)
        if origin and origin.id not in failed:
            row.id = origin.id
        failed[row.id] = row
    _store_dead_letters(list(failed.values()))
    applied = [row.id for row in rows if row.id not in failed]
    discard(ids=applied)
    return len(applied)


def _row(failed: FailedItem, *, now: datetime, since: datetime) -> DeadLetter:
    waited = now - since
    unmatched = failed.unmatched and waited < timedelta(seconds=settings.PARKED_TIMEOUT_SECONDS)
    if failed.locked:
        state, retry_at = State.LOCKED, now + min(waited / 2, timedelta(seconds=10))
    elif unmatched:
        # Retry soon at first, when the send's response is about to be recorded; then back off.
        state, retry_at = State.UNMATCHED, now + min(waited / 2, timedelta(minutes=5))
    else:
        state, retry_at = State.DEAD, None
    return DeadLetter(
        app_id=failed.item.app_id,
        state=state,
        field="".join(filter(str.isprintable, failed.item.field[:100])),
        reason=mask_phones(failed.reason)[:500],
        body=failed.item.body,
        created_at=since,
        retry_at=retry_at,
    )


def _store_dead_letters(rows: Sequence[DeadLetter]) -> None:
    sql.insert(
        rows,
        then="ON CONFLICT (id) DO UPDATE "
        "SET state = excluded.state, reason = excluded.reason, retry_at = excluded.retry_at",
    )
    if any(row.state == State.DEAD for row in rows):
        raise_alert(
            tenant_id=None,
            kind=_ALERT,
            title="Some of Meta's webhooks could not be applied",
            body="They are kept as dead letters. Fix the cause and replay them, or discard them.",
            link="/admin/webhooks/deadletter/",
        )
