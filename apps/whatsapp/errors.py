"""What each of Meta's error codes means, and what to do about it. The table is data/errors.csv.

Only the code counts: Meta answers some rate limits with HTTP 400 and some lasting faults with 500.
"""

from dataclasses import dataclass
from enum import StrEnum, auto
from functools import cache

from apps.whatsapp.models import Pause
from apps.whatsapp.tables import read_table


class Action(StrEnum):
    RETRY = auto()
    BACKOFF_APP = auto()
    BACKOFF_ACCOUNT = auto()
    BACKOFF_NUMBER = auto()
    BACKOFF_PAIR = auto()
    PERMANENT = auto()
    SUPPRESS_RECIPIENT = auto()
    SUPPRESS_MARKETING = auto()
    DEFER_MARKETING = auto()
    PAUSE_TEMPLATE = auto()
    DISABLE_NUMBER = auto()
    DISABLE_ACCOUNT = auto()
    SETUP = auto()


@dataclass(frozen=True, slots=True)
class ErrorRule:
    action: Action
    # Tries in all, for RETRY. Backing off and holding the queue use none up.
    max_attempts: int
    cause: str
    fix: str
    alert: bool
    # Why the queue is held, for DISABLE_NUMBER and DISABLE_ACCOUNT.
    pause: Pause | None = None


UNKNOWN = ErrorRule(
    action=Action.PERMANENT,
    max_attempts=1,
    cause="Meta answered with an error code that Franker does not know.",
    fix="Look the code up in Meta's list of Cloud API errors.",
    alert=True,
)


def classify(code: int) -> ErrorRule:
    return _rules().get(code, UNKNOWN)


@cache
def _rules() -> dict[int, ErrorRule]:
    rules = {}
    for row in read_table("errors.csv"):
        first, _, last = row["code"].partition("-")
        rule = ErrorRule(
            action=Action(row["action"]),
            max_attempts=int(row["attempts"] or 1),
            cause=row["cause"],
            fix=row["fix"],
            alert=row["alert"] == "yes",
            pause=Pause(row["pause"]) if row["pause"] else None,
        )
        rules.update(dict.fromkeys(range(int(first), int(last or first) + 1), rule))
    return rules
