"""The possible outcomes of a valid send, chosen by magic recipient, script or fault rate."""

import functools
from dataclasses import dataclass
from typing import Literal

from apps.sandbox.errors import ERRORS, ControlError

MAGIC_PREFIX = "9169"


@dataclass(frozen=True, slots=True)
class Outcome:
    summary: str
    statuses: tuple[str, ...] = ("sent", "delivered")
    priced: tuple[str, ...] = ("sent", "delivered")  # the statuses that carry `pricing`
    answer: Literal["ok", "held", "late", "dropped", "empty", "error"] = "ok"
    accepted: bool = True
    code: int | None = None
    retry_after_seconds: int = 0


# A name's position is its magic number, so new ones go at the end.
NAMED = {
    "delivered": Outcome("Sent, then delivered"),
    "read": Outcome("Delivered, then read", ("sent", "delivered", "read")),
    "lost_response": Outcome("Connection dropped; delivered all the same", answer="dropped"),
    "lost_response_no_status": Outcome("Connection dropped; no status ever", (), answer="dropped"),
    "empty_5xx": Outcome("502 without a body; not accepted", (), answer="empty", accepted=False),
    "empty_5xx_delivered": Outcome("502 without a body; delivered all the same", answer="empty"),
    "never_delivered": Outcome("Sent, and nothing more", ("sent",)),
    "no_status": Outcome("Accepted, and nothing more", ()),
    "read_without_delivered": Outcome("Sent, then read", ("sent", "read"), ("sent", "read")),
    "delivered_without_pricing": Outcome("Delivered; no status has pricing", priced=()),
    "delivered_and_failed": Outcome(
        "Delivered, then failed on another device", ("sent", "delivered", "failed"), code=131026
    ),
    "retry_after": Outcome(
        "130429 with Retry-After: 2",
        (),
        answer="error",
        accepted=False,
        code=130429,
        retry_after_seconds=2,
    ),
    "held_for_quality": Outcome("Held for quality assessment, then delivered", answer="held"),
    "slow_response": Outcome("Delivered; the answer takes a minute", answer="late"),
}
# By the digit after the prefix: how the error is reported, and whether only the first send fails.
ERROR_DIGITS = {
    "1": ("response", False),
    "2": ("response", True),
    "3": ("webhook", False),
    "4": ("webhook", True),
}


@functools.cache
def outcome_named(name: str) -> Outcome:
    if name in NAMED:
        return NAMED[name]
    route, _, number = name.partition(":")
    code = int(number) if number.isdecimal() and len(number) <= 7 else -1
    if code in ERRORS and route == "response":
        return Outcome(ERRORS[code][1], (), answer="error", accepted=False, code=code)
    if code in ERRORS and route == "webhook":
        return Outcome(ERRORS[code][1], ("failed",), code=code)
    raise ControlError(
        f"{name!r} is not an outcome. Use response:CODE or webhook:CODE with one of Meta's "
        f"error codes, or one of: {', '.join(NAMED)}."
    )


def magic_recipient(name: str, *, once: bool = False) -> str:
    """The phone number that triggers this outcome on every send or, with `once`, the first."""
    outcome = outcome_named(name)
    if name in NAMED:
        return f"+{MAGIC_PREFIX}0{int(once)}{list(NAMED).index(name):06}"
    kind = (name.partition(":")[0], once)
    digit = next(digit for digit, meaning in ERROR_DIGITS.items() if meaning == kind)
    return f"+{MAGIC_PREFIX}{digit}{outcome.code:07}"


def read_magic(wa_id: str) -> tuple[str, bool] | None:
    """The inverse of `magic_recipient`; None for an ordinary number."""
    if len(wa_id) != 12 or not wa_id.startswith(MAGIC_PREFIX):
        return None
    digit, code = wa_id[4], int(wa_id[5:])
    if digit in ERROR_DIGITS and code in ERRORS:
        route, once = ERROR_DIGITS[digit]
        return f"{route}:{code}", once
    flag, position = divmod(code, 10**6)
    if digit == "0" and flag <= 1 and position < len(NAMED):
        return list(NAMED)[position], bool(flag)
    return None
