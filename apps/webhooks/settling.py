"""Processes stored webhooks, and retries and replays dead letters."""

import logging
import time
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from uuid import UUID

from django.conf import settings
from django.db import OperationalError
from django.utils import timezone
from psycopg.errors import DeadlockDetected

from apps.core import sql
from apps.core.crypto import decrypt
from apps.core.logs import mask_phones
from apps.core.postgresql.batching import batch_statements
from apps.core.scope import system_scope
from apps.core.single_flight import SingleFlight
from apps.core.workers import WakeupLease, stopping
from apps.events.alerts import clear_alert, raise_alert
from apps.webhooks import metrics
from apps.webhooks.intake import SETTLE
from apps.webhooks.items import split
from apps.webhooks.models import DeadLetter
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
    WHERE pending ORDER BY id LIMIT %s FOR UPDATE SKIP LOCKED
), sized AS (SELECT id, sum(size) OVER (ORDER BY id) - size AS before FROM locked)
UPDATE webhooks_notification SET pending = false
WHERE id = ANY(ARRAY(SELECT id FROM sized WHERE before < %s))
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
            return _settle_batch(now=timezone.now())
        except OperationalError as error:
            if not isinstance(error.__cause__, DeadlockDetected):
                raise
            logger.info("A batch of webhooks met a deadlock, and is tried again.")


@system_scope()
@batch_statements()
def _settle_batch(*, now: datetime) -> int:
    sql.prefer_indexes()
    claimed = sorted(sql.rows(_CLAIM, [_BATCH, _BATCH_BYTES]))
    if claimed:
        items = [item for _, app_id, body in claimed for item in split(app_id, decrypt(body))]
        _store_dead_letters(
            [_row(each, now=now, since=now) for each in apply_items(items, now=now)]
        )
        metrics.measure_lag([id for id, _, _ in claimed])
    return len(claimed)


@system_scope()
def retry_unmatched(*, now: datetime) -> int:
    """Retry the unmatched statuses that are due. Returns how many were applied."""
    due = DeadLetter.objects.filter(retry_at__lte=now).order_by("retry_at")
    return _try_again(list(due.select_for_update(skip_locked=True)[:_BATCH]), now=now)


def replay(*, ids: Collection[UUID], now: datetime) -> int:
    """Returns how many were applied. The others stay, with their present reason."""
    rows = DeadLetter.objects.filter(id__in=ids).order_by("id").select_for_update()
    return _try_again(list(rows), now=now)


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
    return DeadLetter(
        app_id=failed.item.app_id,
        state=State.UNMATCHED if unmatched else State.DEAD,
        field="".join(filter(str.isprintable, failed.item.field[:100])),
        reason=mask_phones(failed.reason)[:500],
        body=failed.item.body,
        created_at=since,
        # Retry soon at first, when the send's response is about to be recorded; then back off.
        retry_at=now + min(waited / 2, timedelta(minutes=5)) if unmatched else None,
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
