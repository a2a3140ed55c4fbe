"""The legal changes of a message's status."""

from apps.messaging.models import Status

_WAITING = {Status.QUEUED, Status.THROTTLED}
_GIVEN_UP = {Status.FAILED, Status.EXPIRED}
_AFTER_WAITING = {
    *_WAITING,
    *_GIVEN_UP,
    Status.SENDING,
    Status.CANCELLED,
    Status.UNKNOWN,
    Status.DELIVERED,
}

# A message goes back to waiting only when Meta certainly does not have it. A delivery report wins
# over every other outcome, because it may be late or about an earlier attempt. A waiting message
# becomes `unknown` only after the database was restored from a backup.
TRANSITIONS: dict[Status, set[Status]] = {
    Status.QUEUED: _AFTER_WAITING,
    Status.THROTTLED: _AFTER_WAITING,
    Status.SENDING: {
        *_WAITING,
        *_GIVEN_UP,
        Status.UNKNOWN,
        Status.ACCEPTED,
        Status.SENT,
        Status.DELIVERED,
    },
    Status.UNKNOWN: {*_WAITING, *_GIVEN_UP, Status.ACCEPTED, Status.SENT, Status.DELIVERED},
    Status.ACCEPTED: {*_WAITING, *_GIVEN_UP, Status.SENT, Status.DELIVERED},
    Status.SENT: {*_WAITING, *_GIVEN_UP, Status.DELIVERED},
    Status.DELIVERED: {Status.READ},
    Status.FAILED: {Status.DELIVERED},
    Status.EXPIRED: {Status.DELIVERED},
    Status.CANCELLED: {Status.DELIVERED},
    Status.READ: set(),
    Status.BLOCKED: set(),
    Status.RECEIVED: set(),
}


class IllegalTransition(RuntimeError):
    """A bug: the table does not allow this change."""


def check_transition(old: str, new: Status) -> None:
    if new not in TRANSITIONS[Status(old)]:
        raise IllegalTransition(f"A message cannot go from {old} to {new}.")


def sql_sources_of(status: Status) -> str:
    """The statuses that can change to this one, as a list for SQL's IN."""
    sources = sorted(old.value for old, allowed in TRANSITIONS.items() if status in allowed)
    return "({})".format(", ".join(f"'{each}'" for each in sources))
