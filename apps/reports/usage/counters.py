"""What a message adds to the roll-ups: in Python as it changes, and in SQL to count afresh."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

from apps.core import sql
from apps.core.money import ZERO
from apps.messaging.models import Direction, Message, Status
from apps.messaging.models.enums import DELIVERED
from apps.reports.models import UsageDelta

_FAILED = (Status.FAILED, Status.EXPIRED)


class Key(NamedTuple):
    tenant_id: UUID
    number_id: UUID | None
    campaign_id: UUID | None
    category: str
    market: str
    quarter_hour: datetime


class Stats(NamedTuple):
    messages: int = 0
    delivered: int = 0
    read: int = 0
    failed: int = 0
    cancelled: int = 0
    blocked: int = 0
    received: int = 0
    charged: Decimal = ZERO
    meta_cost: Decimal = ZERO

    @classmethod
    def total(cls, parts: Iterable["Stats"]) -> "Stats":
        sums: list[Any] = [sum(column) for column in zip(*parts, strict=True)]
        return cls(*sums)

    @property
    def attempted(self) -> int:
        return self.messages - self.cancelled


DIMENSIONS = "tenant_id, number_id, campaign_id, category, market"
COUNTERS = ", ".join(Stats._fields)
SUMS = ", ".join(f"sum({name}) AS {name}" for name in Stats._fields)
# PostgreSQL has no min or max of UUIDs.
ID_RANGE = """
    min(first_id::text COLLATE "C")::uuid AS first_id,
    max(last_id::text COLLATE "C")::uuid AS last_id
"""

# Each message as one delta, from zero to its current state.
FROM_MESSAGES = """
SELECT tenant_id, number_id, campaign_id, market,
    replace(coalesce(nullif(pricing_category, ''), category), '-', '_') AS category,
    coalesce(delivered_at, created_at) AS quarter_hour,
    (status NOT IN ('blocked', 'received'))::int AS messages,
    (status IN ('delivered', 'read'))::int AS delivered,
    (status = 'read')::int AS read,
    (status IN ('failed', 'expired'))::int AS failed,
    (status = 'cancelled')::int AS cancelled,
    (status = 'blocked')::int AS blocked,
    (status = 'received')::int AS received,
    charged, meta_cost, id AS first_id, id AS last_id
FROM messaging_message
WHERE (direction = 'inbound' OR source <> 'webhook' AND type <> 'reaction')
"""


def by_day(deltas: str) -> str:
    """SQL that turns a query with `UsageDelta`'s columns into one with `Usage`'s, ungrouped."""
    return f"""
    SELECT {DIMENSIONS}, {COUNTERS}, first_id, last_id,
        (quarter_hour AT TIME ZONE coalesce(usage_zone.time_zone, 'UTC'))::date AS day
    FROM ({deltas}) AS delta LEFT JOIN reports_calendar AS usage_zone ON usage_zone.id = tenant_id
    """  # noqa: S608


def billed_category(pricing_category: str, own_category: str) -> str:
    return (pricing_category or own_category).replace("-", "_")


def record(steps: Iterable[tuple[Message | None, Message]]) -> None:
    """Append the usage deltas for these (before, after) messages. One insert at most."""
    deltas: dict[Key, list[tuple[UUID, int, Stats]]] = {}
    for before, message in steps:
        if not (message.chargeable or message.direction == Direction.INBOUND):
            continue
        old, new = before and _counts_of(before), _counts_of(message)
        if old != new:
            deltas.setdefault(new[0], []).append((message.id, 1, new[1]))
            if old:
                deltas.setdefault(old[0], []).append((message.id, -1, old[1]))
    sql.insert([_delta(key, parts) for key, parts in deltas.items()])


def _counts_of(message: Message) -> tuple[Key, Stats]:
    at, status = message.delivered_at or message.created_at, message.status
    key = Key(
        message.tenant_id,
        message.number_id,
        message.campaign_id,
        billed_category(message.pricing_category, message.category),
        message.market,
        at.replace(minute=at.minute - at.minute % 15, second=0, microsecond=0),
    )
    return key, Stats(
        messages=status not in (Status.BLOCKED, Status.RECEIVED),
        delivered=status in DELIVERED,
        read=status == Status.READ,
        failed=status in _FAILED,
        cancelled=status == Status.CANCELLED,
        blocked=status == Status.BLOCKED,
        received=status == Status.RECEIVED,
        charged=message.charged,
        meta_cost=message.meta_cost,
    )


def _delta(key: Key, parts: list[tuple[UUID, int, Stats]]) -> UsageDelta:
    ids = [id for id, _, _ in parts]
    added, removed = (
        Stats.total(figures for _, sign, figures in parts if sign == wanted) for wanted in (1, -1)
    )
    change = {name: getattr(added, name) - getattr(removed, name) for name in Stats._fields}
    return UsageDelta.build(**key._asdict(), **change, first_id=min(ids), last_id=max(ids))
