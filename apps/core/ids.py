"""UUIDv7 ids: they sort by time, which is what paging and partitions rely on."""

import os
import struct
import threading
import time
from datetime import UTC, datetime
from uuid import UUID

_TICKS_PER_MILLISECOND = 4096
_lock = threading.Lock()
_last_tick = 0
# Fetched in bulk, because each `os.urandom` call releases the GIL.
_randomness: list[int] = []
os.register_at_fork(after_in_child=_randomness.clear)


def new_id() -> UUID:
    """A new id, greater than the last one that this process made."""
    global _last_tick
    tick = time.time_ns() * _TICKS_PER_MILLISECOND // 1_000_000
    with _lock:
        # If the clock went back by over a second, follow it, or ids would stay in the future.
        if 0 <= _last_tick - tick < 1000 * _TICKS_PER_MILLISECOND:
            tick = _last_tick + 1
        _last_tick = tick
        if not _randomness:
            _randomness.extend(struct.unpack("512Q", os.urandom(4096)))
        random = _randomness.pop() >> 2
    milliseconds, fraction = divmod(tick, _TICKS_PER_MILLISECOND)
    return UUID(int=milliseconds << 80 | 7 << 76 | fraction << 64 | 2 << 62 | random)


def first_id_at(moment: datetime) -> UUID:
    """A bound that is below every id made from `moment` on, and above every earlier one."""
    return UUID(int=max(0, int(moment.timestamp() * 1000)) << 80)


def time_of(id: UUID) -> datetime:
    return datetime.fromtimestamp((id.int >> 80) / 1000, UTC)


def parse_id(value: object) -> UUID | None:
    try:
        return UUID(value) if isinstance(value, str) else None
    except ValueError:
        return None
