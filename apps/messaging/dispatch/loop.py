"""The dispatcher's loop. Any number of workers may run it at once."""

import logging
import time
from datetime import timedelta

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection
from django.utils import timezone

from apps.core import redis
from apps.core.workers import WakeupLease, stopping
from apps.messaging.dispatch import claiming, recording
from apps.messaging.dispatch.results import count_sends, inform_breakers, parse_response
from apps.messaging.dispatch.scheduling import FairScheduler
from apps.messaging.dispatch.transport import OutboundRequest, RawResponse, Transport
from apps.messaging.limits import limiter
from apps.messaging.queue import entries

logger = logging.getLogger("apps.messaging.dispatch.draining")

# A round costs about the same for one message as for dozens, so without a backlog rounds are rarer.
_TICK_SECONDS = 0.015
_SLOW_TICK_SECONDS = 0.06
# A slot is idle while its batch is claimed and recorded, so large batches waste what they save.
_LARGEST_CLAIM = 80
# A drain that is never idle hands over now and then, so that wake-ups do not pile up behind it.
_MAX_RUN_SECONDS = 300
# A claim that waits for room holds up every other number's messages.
_LONGEST_WAIT_SECONDS = 1
# For how long answers are kept while the database is away. After that they become `unknown`.
_RECORDING_TIMEOUT_SECONDS = 120


def run_dispatcher() -> int:
    """Send what is due until nothing is left that can go soon. Returns how many requests left."""
    with Transport() as transport:
        try:
            return _keep_sending(transport)
        finally:
            while transport.in_flight:
                _record(transport.collect(seconds=_TICK_SECONDS))


def _keep_sending(transport: Transport) -> int:
    scheduler, requests, collected_at = FairScheduler(), 0, time.monotonic()
    horizon = timedelta(seconds=settings.DISPATCH_SWEEP_SECONDS)
    lease, ends_at = WakeupLease(entries.DISPATCH_TASK), time.monotonic() + _MAX_RUN_SECONDS
    while not stopping.is_set():
        if transport.broken or (time.monotonic() > ends_at and redis.is_up()):
            lease.may_end()
            entries.wake_dispatcher()
            break
        sends, progressed = claiming.ClaimedBatch([], progressed=False)
        if slots := min(_LARGEST_CLAIM, settings.DISPATCH_MAX_IN_FLIGHT - transport.in_flight):
            sends, progressed = claiming.claim_messages(scheduler, slots=slots, horizon=horizon)
            try:
                _wait_for_capacity(sends)
            finally:
                transport.start(sends)
            requests += len(sends)
        if not (transport.in_flight or progressed or scheduler or scheduler.more_soon):
            if lease.may_end():
                break
            continue
        lease.keep()
        if progressed and not transport.in_flight:
            continue
        pause = _TICK_SECONDS if scheduler else _SLOW_TICK_SECONDS
        if slots == _LARGEST_CLAIM == len(sends):
            pause = 0
        elif progressed:
            # Answers have been gathering while the last ones were recorded and these were claimed.
            pause -= time.monotonic() - collected_at
        responses, collected_at = transport.collect(seconds=pause), time.monotonic()
        _record(responses)
    return requests


def _wait_for_capacity(sends: list[OutboundRequest]) -> None:
    rates = ((send.queue_key.number_id, send.sender.rate) for send in sends)
    if seconds := limiter.record_sends(rates, now=timezone.now()):
        time.sleep(min(seconds, _LONGEST_WAIT_SECONDS))


def _record(responses: list[RawResponse]) -> None:
    if not responses:
        return None
    results = [parse_response(response) for response in responses]
    count_sends(results)
    inform_breakers(results, now=timezone.now())
    give_up_at = time.monotonic() + _RECORDING_TIMEOUT_SECONDS
    while True:
        try:
            recording.record_results(results, now=timezone.now())
            return recording.record_aliases(results, now=timezone.now())
        except (OperationalError, InterfaceError) as error:
            if time.monotonic() > give_up_at:
                raise
            logger.warning("Answers could not be recorded yet: %s", error)
            connection.close()
            time.sleep(0.2)
