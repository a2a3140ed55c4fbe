"""The monthly counters that decide a message's volume tier. They need the system scope."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple
from uuid import UUID

from apps.core import sql
from apps.pricing.models import Volume


class VolumeKey(NamedTuple):
    owner_id: UUID
    month: date
    market: str
    category: str


def read(meter: VolumeKey) -> int:
    volume = Volume.objects.filter(**meter._asdict()).first()
    return volume.messages if volume else 0


def advance(steps: Mapping[VolumeKey, int]) -> dict[VolumeKey, int]:
    """Move each meter, locking them in one order. Returns what they read before."""
    if not steps:
        return {}
    rows = sql.rows(
        """
        INSERT INTO pricing_volume AS volume (owner_id, month, market, category, messages)
        SELECT * FROM json_to_recordset(%s)
            AS new(owner_id uuid, month date, market text, category text, messages bigint)
        ORDER BY 1, 2, 3, 4
        ON CONFLICT (owner_id, month, market, category)
            DO UPDATE SET messages = volume.messages + excluded.messages
        RETURNING owner_id, month, market, category, messages
        """,
        [sql.records({**meter._asdict(), "messages": step} for meter, step in steps.items())],
    )
    readings = {VolumeKey(*key): messages for *key, messages in rows}
    return {meter: reading - steps[meter] for meter, reading in readings.items()}
