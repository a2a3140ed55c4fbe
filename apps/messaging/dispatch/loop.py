"""The dispatcher's loop. Any number of workers may run it at once."""

import logging
import time
from contextlib import suppress
from datetime import timedelta
from queue import Empty, SimpleQueue

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection
from django.utils import timezone

from apps.core import redis
from apps.core.cooldown import Cooldown
from apps.core.workers import WakeupLease, stopping
from apps.messaging.dispatch import claiming, recording
from apps.messaging.dispatch.results import SendResult, count_sends, inform_breakers, parse_response
from apps.messaging.dispatch.scheduling import FairScheduler
from apps.messaging.dispatch.transport import OutboundRequest, RawResponse, Transport
from apps.messaging.limits import limiter
from apps.messaging.queue import entries

# The name under which this logger was released.
logger = logging.getLogger("apps.messaging.dispatch.draining")

# An iteration costs about the same for one message as for dozens, so tick slower without a backlog.
_TICK_SECONDS = 0.015
_SLOW_TICK_SECONDS = 0.06
# A slot is idle while its batch is claimed and recorded, which cancels the gain of larger batches.
_LARGEST_CLAIM = 80
# A busy dispatcher hands over to a new task after this long, so that wake-ups do not pile up.
_MAX_RUN_SECONDS = 300
# Capped, because waiting for one number's capacity delays every other number's messages.
_LONGEST_WAIT_SECONDS = 1
# How long to retry recording responses in a database outage. The messages then become `unknown`.
_RECORDING_TIMEOUT_SECONDS = 120
# Responses that a lock kept from being recorded are tried again at this interval, also by this
# process's next run. If the process ends first, their messages become `unknown`.
_retry_cooldown = Cooldown(seconds=1)
_unrecorded: SimpleQueue[SendResult] = SimpleQueue()


def run_dispatcher() -> int:
    """Send due messages until no more are due soon. Returns the number of requests made."""
    _retry_cooldown.end()
    _record([])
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
            lease.release()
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
            if lease.release():
                break
            continue
        lease.renew()
        if progressed and not transport.in_flight:
            continue
        pause = _TICK_SECONDS if scheduler else _SLOW_TICK_SECONDS
        if slots == _LARGEST_CLAIM == len(sends):
            pause = 0
        elif progressed:
            # Responses have been accumulating since the last collect, so that time counts.
            pause -= time.monotonic() - collected_at
        responses, collected_at = transport.collect(seconds=pause), time.monotonic()
        _record(responses)
    return requests


def _wait_for_capacity(sends: list[OutboundRequest]) -> None:
    rates = ((send.queue_key.number_id, send.sender.rate) for send in sends)
    if seconds := limiter.record_sends(rates, now=timezone.now()):
        time.sleep(min(seconds, _LONGEST_WAIT_SECONDS))


def _record(responses: list[RawResponse]) -> None:
    if results := [parse_response(response) for response in responses]:
        count_sends(results)
        inform_breakers(results, now=timezone.now())
    if not _retry_cooldown.is_running:
        _retry_cooldown.start()
        with suppress(Empty):
            while True:
                results.append(_unrecorded.get_nowait())
    if not results:
        return None
    give_up_at = time.monotonic() + _RECORDING_TIMEOUT_SECONDS
    while True:
        try:
            for result in recording.record_results(results, now=timezone.now()):
                _unrecorded.put(result)
            return recording.record_aliases(results, now=timezone.now())
        except (OperationalError, InterfaceError) as error:
            if time.monotonic() > give_up_at:
                raise
            logger.warning("Responses could not be recorded yet: %s", error)
            connection.close()
            time.sleep(0.2)
