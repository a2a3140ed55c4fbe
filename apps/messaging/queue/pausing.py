"""Counting, pausing and resuming a campaign's queued messages.

A paused entry is due at infinity, so the dispatcher skips it and it blocks no later message to the
same person. Nothing here waits for a lock: a locked row is left for the next call.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import datetime
from uuid import UUID

from django.utils import timezone

from apps.core import sql
from apps.messaging.models import Message, Priority
from apps.messaging.models.enums import WAITING
from apps.messaging.queue import entries

PAUSED = "paused"

# Starts from the queue, which stays short however large the campaign is.
_ENTRIES = f"""
FROM messaging_queueentry AS entry, LATERAL (
    SELECT campaign_id, status, retry_at FROM messaging_message
    WHERE id = entry.id OFFSET 0) AS message
WHERE entry.tenant_id = %(tenant_id)s AND priority = {Priority.LOW.value}
  AND campaign_id = ANY(%(ids)s::uuid[])
"""  # noqa: S608

_COUNT = f"SELECT campaign_id, status, due_at = 'infinity', count(*) {_ENTRIES} GROUP BY 1, 2, 3"

_PAUSE = f"""
UPDATE messaging_queueentry SET due_at = 'infinity' WHERE id = ANY(ARRAY(
    SELECT entry.id {_ENTRIES} AND due_at < 'infinity' FOR UPDATE OF entry SKIP LOCKED))
"""  # noqa: S608

# A throttled message becomes due at once, since its limit may have been raised during the pause.
# The time to live starts again, since it counts from `ready_at`.
_RESUME = f"""
UPDATE messaging_queueentry SET due_at = paused.due_at, ready_at = greatest(ready_at, %(now)s)
FROM (
    SELECT entry.id,
        CASE status WHEN 'throttled' THEN ready_at ELSE coalesce(retry_at, ready_at) END AS due_at
    {_ENTRIES} AND entry.due_at = 'infinity' FOR UPDATE OF entry SKIP LOCKED) AS paused
WHERE messaging_queueentry.id = paused.id
"""  # noqa: S608


def count_in_queue(*, tenant_id: UUID, campaign_ids: Collection[UUID]) -> dict[UUID, Counter[str]]:
    """Counts by campaign and status. The extra key `PAUSED` counts the paused ones among them."""
    counts: dict[UUID, Counter[str]] = defaultdict(Counter)
    found = sql.rows(_COUNT, _parameters(tenant_id, campaign_ids)) if campaign_ids else []
    for campaign_id, status, paused, count in found:
        counts[campaign_id].update({status: count, PAUSED: count if paused else 0})
    return counts


def pause_queue(*, tenant_id: UUID, campaign_id: UUID) -> None:
    sql.execute(_PAUSE, _parameters(tenant_id, [campaign_id]))


def pause_messages(message_ids: Collection[UUID]) -> None:
    """For waiting messages whose locks the caller holds."""
    sql.execute(
        "UPDATE messaging_queueentry SET due_at = 'infinity' WHERE id = ANY(%s::uuid[])",
        [sql.array(message_ids)],
    )


def resume_queue(*, tenant_id: UUID, campaign_id: UUID) -> None:
    if sql.execute(_RESUME, _parameters(tenant_id, [campaign_id])):
        entries.wake_dispatcher()


def lock_waiting(
    *, tenant_id: UUID, campaign_id: UUID, limit: int, other_than: str = ""
) -> list[UUID]:
    """Lock up to `limit` of a campaign's waiting messages, except in category `other_than`."""
    waiting = Message.objects.filter(
        tenant_id=tenant_id, campaign_id=campaign_id, status__in=WAITING
    ).exclude(category=other_than)
    locked = waiting.select_for_update(no_key=True, skip_locked=True)
    return list(locked.values_list("id", flat=True)[:limit])


def _parameters(tenant_id: UUID, campaign_ids: Collection[UUID]) -> dict[str, object]:
    return {"tenant_id": tenant_id, "ids": sql.array(campaign_ids), "now": timezone.now()}


def waiting_since(message_ids: Collection[UUID], *, now: datetime) -> dict[UUID, datetime]:
    """From when each queued message's time to live counts. While it is paused, from now."""
    return dict(
        sql.rows(
            "SELECT id, CASE due_at WHEN 'infinity' THEN %s ELSE ready_at END "
            "FROM messaging_queueentry WHERE id = ANY(%s::uuid[])",
            [now, sql.array(message_ids)],
        )
    )
