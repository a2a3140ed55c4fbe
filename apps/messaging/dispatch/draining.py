"""The dispatcher's loop. Any number of workers may run it at once."""

import logging
import time
from datetime import timedelta

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection
from django.utils import timezone

from apps.core import redis
from apps.core.workers import Shift, stopping
from apps.messaging import metrics
from apps.messaging.dispatch import claiming, recording
from apps.messaging.dispatch.lanes import Turns
from apps.messaging.dispatch.transport import Answer, Send, Transport
from apps.messaging.limits import admission
from apps.messaging.waiting import queue

logger = logging.getLogger(__name__)

# A round costs about the same for one message as for dozens, so without a backlog rounds are rarer.
_TICK_SECONDS = 0.015
_SLOW_TICK_SECONDS = 0.06
# A slot is idle while its batch is claimed and recorded, so large batches waste what they save.
_LARGEST_CLAIM = 80
# A drain that is never idle hands over now and then, so that wake-ups do not pile up behind it.
_SHIFT_SECONDS = 300
# A claim that waits for room holds up every other number's messages.
_LONGEST_WAIT_SECONDS = 1
# For how long answers are kept while the database is away. After that they become `unknown`.
_RECORDING_PATIENCE_SECONDS = 120


def drain() -> int:
    """Send what is due until nothing is left that can go soon. Returns how many requests left."""
    with Transport() as transport:
        try:
            return _keep_sending(transport)
        finally:
            while transport.in_flight:
                _record(transport.collect(seconds=_TICK_SECONDS))


def _keep_sending(transport: Transport) -> int:
    turns, requests, collected_at = Turns(), 0, time.monotonic()
    horizon = timedelta(seconds=settings.DISPATCH_SWEEP_SECONDS)
    shift, shift_ends = Shift(queue.DRAIN), time.monotonic() + _SHIFT_SECONDS
    while not stopping.is_set():
        if transport.broken or (time.monotonic() > shift_ends and redis.is_up()):
            shift.may_end()
            queue.wake_dispatcher()
            break
        sends, progressed = claiming.Claim([], progressed=False)
        if slots := min(_LARGEST_CLAIM, settings.DISPATCH_MAX_IN_FLIGHT - transport.in_flight):
            sends, progressed = claiming.claim(turns, slots=slots, horizon=horizon)
            try:
                _await_room(sends)
            finally:
                transport.start(sends)
            requests += len(sends)
        if not (transport.in_flight or progressed or turns or turns.more_soon):
            if shift.may_end():
                break
            continue
        shift.keep()
        if progressed and not transport.in_flight:
            continue
        pause = _TICK_SECONDS if turns else _SLOW_TICK_SECONDS
        if slots == _LARGEST_CLAIM == len(sends):
            pause = 0
        elif progressed:
            # Answers have been gathering while the last ones were recorded and these were claimed.
            pause -= time.monotonic() - collected_at
        answers, collected_at = transport.collect(seconds=pause), time.monotonic()
        _record(answers)
    return requests


def _await_room(sends: list[Send]) -> None:
    departures = ((send.lane.number_id, send.sender.rate) for send in sends)
    if seconds := admission.note_departures(departures, now=timezone.now()):
        time.sleep(min(seconds, _LONGEST_WAIT_SECONDS))


def _record(answers: list[Answer]) -> None:
    if not answers:
        return None
    readings = [recording.read_answer(answer) for answer in answers]
    metrics.count_sends(readings)
    recording.inform_breakers(readings, now=timezone.now())
    give_up_at = time.monotonic() + _RECORDING_PATIENCE_SECONDS
    while True:
        try:
            recording.record(readings, now=timezone.now())
            return recording.record_aliases(readings, now=timezone.now())
        except (OperationalError, InterfaceError) as error:
            if time.monotonic() > give_up_at:
                raise
            logger.warning("Answers could not be recorded yet: %s", error)
            connection.close()
            time.sleep(0.2)
