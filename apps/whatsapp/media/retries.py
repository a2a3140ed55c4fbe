from datetime import datetime, timedelta

from django.utils import timezone

from apps.core.errors import ServiceError
from apps.core.storage import StorageUnavailable
from apps.whatsapp.graph import GraphError

_FIRST_WAIT = timedelta(seconds=10)
_LONGEST_WAIT = timedelta(hours=1)
# Trying our own storage again costs Meta little, and an operator wants to see a repair work.
_LONGEST_WAIT_FOR_STORAGE = timedelta(minutes=1)


def next_try(refusal: ServiceError, *, attempts: int, give_up_at: datetime) -> datetime | None:
    """When to transfer a file again after `attempts` failures. None if that would not help."""
    if isinstance(refusal, StorageUnavailable):
        longest = _LONGEST_WAIT_FOR_STORAGE
    # An account error, such as an expired token, may be fixed in time.
    elif isinstance(refusal, GraphError) and (
        refusal.transient or (refusal.rule and refusal.rule.pause)
    ):
        longest = _LONGEST_WAIT
    else:
        return None
    now = timezone.now()
    return (
        now + min(_FIRST_WAIT * 2 ** min(attempts - 1, 10), longest) if now < give_up_at else None
    )
