"""One transaction: write down what Meta answered."""

import logging
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import orjson
from django.db import DatabaseError
from django.utils.translation import gettext as _

from apps.contacts.addresses import Address, address_of, fold
from apps.core import sql
from apps.core.errors import Conflict
from apps.core.ids import time_of
from apps.core.scope import system_scope
from apps.messaging.changes import Changes
from apps.messaging.dispatch.transport import Answer
from apps.messaging.halving import apply_in_halves
from apps.messaging.limits import breaker
from apps.messaging.models import Attempt, Message, Status, Wamid
from apps.messaging.models.terms import UNANSWERED
from apps.messaging.receiving.aliases import Recipient, learn_aliases
from apps.messaging.settling.failures import Failures, MetaError, read_error
from apps.messaging.waiting import queue
from apps.whatsapp.errors import Action, classify

logger = logging.getLogger(__name__)

# Gives those whose recipient was erased while they were in flight.
_LOCK = """
WITH locked AS MATERIALIZED (
    SELECT id, contact_id FROM messaging_message WHERE id = ANY(%s::uuid[])
    ORDER BY id FOR NO KEY UPDATE)
SELECT id FROM locked WHERE contact_id IS NULL
"""

# A status webhook may have got here first, and then its word stands.
_MARK_ACCEPTED = """
UPDATE messaging_message AS message
SET wamid = CASE WHEN delivered_at IS NULL AND contact_id IS NOT NULL
        THEN new.wamid ELSE message.wamid END,
    accepted_at = CASE WHEN status NOT IN ('queued', 'throttled')
        THEN least(new.at, sent_at, delivered_at) END,
    status = CASE WHEN status IN ('sending', 'unknown') THEN 'accepted' ELSE status END,
    review_at = CASE WHEN status IN ('sending', 'unknown')
        THEN new.at + ttl_seconds * interval '1 second' ELSE review_at END
FROM json_to_recordset(%s) AS new(id uuid, attempt int, wamid text, at timestamptz)
WHERE message.id = new.id AND message.id = ANY(%s::uuid[]) AND attempts = new.attempt
RETURNING message.id, status
"""


class Reading(NamedTuple):
    """What an answer means: Meta took the message, refused it, or neither is known."""

    answer: Answer
    wamid: str = ""
    error: MetaError | None = None
    # Set if Meta names the recipient otherwise than the request did.
    alias: Address | None = None

    @property
    def meta_is_failing(self) -> bool:
        if self.error:
            return classify(self.error.code).action == Action.RETRY
        return not self.wamid


def read_answer(answer: Answer) -> Reading:
    try:
        body: Any = orjson.loads(answer.body)
        if answer.http_status == 200 and "error" not in body:
            wamid = body["messages"][0]["id"]
            usable = isinstance(wamid, str) and wamid.isprintable()
            return Reading(answer, wamid=wamid if usable else "", alias=_alias(answer, body))
        return Reading(answer, error=read_error(body["error"], retry_after=answer.retry_after))
    except (ValueError, LookupError, TypeError):
        return Reading(answer)


def _alias(answer: Answer, body: dict[str, Any]) -> Address | None:
    try:
        wa_id, user_id = map(body["contacts"][0].get, ("wa_id", "user_id"))
    except (LookupError, TypeError, AttributeError):
        return None
    sent = orjson.loads(answer.send.body)
    same_phone = not wa_id or fold(f"+{wa_id}") == fold(sent.get("to", ""))
    if same_phone and user_id in (None, sent.get("recipient")):
        return None
    return address_of(wa_id, user_id)


def record_aliases(readings: Sequence[Reading], *, now: datetime) -> None:
    """In a transaction of its own. If that fails, the message's statuses say the same later."""
    recipients = [
        Recipient(each.answer.send.message_id, each.answer.send.lane.number_id, each.alias)
        for each in readings
        if each.alias
    ]
    if not recipients:
        return
    try:
        with system_scope():
            learn_aliases(recipients, now=now)
    except (DatabaseError, Conflict):
        logger.warning("The aliases in some answers could not be recorded.", exc_info=True)


def inform_breakers(readings: Sequence[Reading], *, now: datetime) -> None:
    readings = [each for each in readings if not each.answer.lost_by_us]
    calls = Counter(each.answer.send.lane.number_id for each in readings)
    failures = Counter(each.answer.send.lane.number_id for each in readings if each.meta_is_failing)
    for number_id in breaker.record(calls, failures, now=now):
        logger.warning("Meta keeps failing for number %s, whose breaker is now open.", number_id)
    passed = [each.answer.send for each in readings if not each.meta_is_failing]
    breaker.close({send.lane.number_id for send in passed if send.sender.on_trial})


@system_scope()
def record(readings: Sequence[Reading], *, now: datetime) -> None:
    """Safe to repeat, in case a commit's outcome was not heard."""
    sql.prefer_indexes()
    ids = sql.array(each.answer.send.message_id for each in readings)
    erased = sql.defer(_LOCK, [ids], prepare=True)
    sql.insert([_attempt(each.answer) for each in readings], then="ON CONFLICT DO NOTHING")
    if accepted := [each for each in readings if each.wamid]:
        _record_accepted(accepted)
    if others := [each for each in readings if not each.wamid]:
        apply_in_halves(partial(_record_troubles, now=now), others, on_fault=_leave_in_flight)
    # Meta's answer has the phone number in it.
    if erased_ids := [id for (id,) in erased]:
        Attempt.objects.filter(message_id__in=erased_ids).delete()


def _attempt(answer: Answer) -> Attempt:
    return Attempt.make(
        id=answer.attempt_id,
        tenant_id=answer.send.lane.tenant_id,
        message_id=answer.send.message_id,
        position=answer.send.attempt,
        duration_ms=round(answer.seconds * 1000),
        http_status=answer.http_status,
        response=answer.body,
    )


def _record_accepted(readings: Sequence[Reading]) -> None:
    wamids, records = [], []
    for answer, wamid, *_rest in readings:
        id, attempt, lane = answer.send[:3]
        key = Wamid.key(lane.number_id, wamid)
        wamids.append(Wamid.make(id=key, tenant_id=lane.tenant_id, message_id=id, attempt=attempt))
        records.append(
            {"id": id, "attempt": attempt, "wamid": wamid, "at": time_of(answer.attempt_id)}
        )
    sql.insert(wamids, then="ON CONFLICT DO NOTHING")
    ids = sql.array(each.message_id for each in wamids)
    statuses = sql.rows(_MARK_ACCEPTED, [sql.records(records), ids])
    queue.dequeue([id for id, status in statuses if status == "accepted"])


def _record_troubles(readings: Sequence[Reading], *, now: datetime) -> list[None]:
    changes = Changes([each.answer.send.message_id for each in readings], now=now)
    failures = Failures(changes)
    for reading in readings:
        message = changes.messages[reading.answer.send.message_id]
        if message.status in UNANSWERED and message.attempts == reading.answer.send.attempt:
            _record_trouble(reading, message, changes, failures)
    failures.save()
    changes.save()
    return []


def _leave_in_flight(reading: Reading, error: Exception) -> None:
    """The reconciler makes it `unknown`, as it does when a worker dies."""
    ids = {"message_id": reading.answer.send.message_id}
    logger.error("An answer could not be recorded.", exc_info=error, extra=ids)


def _record_trouble(
    reading: Reading, message: Message, changes: Changes, failures: Failures
) -> None:
    answer, left_at = reading.answer, time_of(reading.answer.attempt_id)
    if reading.error:
        failures.handle(message, reading.error, attempted_at=left_at)
    elif not answer.connected:
        reason = _("Meta could not be reached. It will be tried again.")
        failures.retry(message, code="unreachable", reason=reason)
    elif answer.http_status == 429:
        too_fast = read_error({"code": 130429}, retry_after=answer.retry_after)
        failures.handle(message, too_fast, attempted_at=left_at)
    elif answer.http_status and 400 <= answer.http_status < 500 and answer.http_status != 408:
        reason = _("Something on the way to Meta refused the request. Tell support.")
        changes.end(message, Status.FAILED, code=f"http_{answer.http_status}", reason=reason)
    else:
        changes.doubt(message)
