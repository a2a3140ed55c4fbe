"""Meta's pair rate limit: messages from one number to one person."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from apps.core import sql
from apps.messaging.limits.requests import LimitRequest, RateLimit


def load_states(requests: Sequence[LimitRequest], *, now: datetime) -> dict[str, float]:
    """Rebuild the limiter's state for these pairs from their recent messages."""
    rate = RateLimit.of_pair()
    clear_at: dict[str, float] = {}
    for number_id, person_key, at in sql.rows(
        """
        SELECT number_id, person_key, accepted_at FROM messaging_message
        WHERE contact_id = ANY(%s::uuid[]) AND accepted_at > %s ORDER BY accepted_at
        """,
        [
            sql.array({request.contact_id for request in requests} - {None}),
            now - timedelta(seconds=rate.interval * rate.burst),
        ],
        prepare=True,
    ):
        if person_key:
            pair = f"{number_id.hex}:{person_key.hex}"
            clear_at[pair] = max(clear_at.get(pair, 0), at.timestamp()) + rate.interval
    return clear_at
