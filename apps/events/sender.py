"""Sends the outbox. One `WebhookSender` runs per process, however many threads its worker has.

It never waits for an endpoint: it starts requests, records the finished ones, and claims more.
"""

import time
from collections import Counter
from concurrent.futures import Future
from uuid import UUID

from django.conf import settings
from django.utils import timezone

from apps.core.single_flight import SingleFlight
from apps.core.workers import stopping
from apps.events import deliveries
from apps.events.client import Attempt, Client
from apps.events.models import Delivery

INITIAL_CONCURRENCY = 2
MAX_CONCURRENCY = 64
# The most that one endpoint may take of the free slots, so that some remain for other endpoints.
_SHARE_OF_FREE = 1 / 8
# A wake-up may go to another process, or be lost if the broker fails.
_POLL_SECONDS = 0.2
# Lets responses and new events accumulate, so that a busy sender works in batches.
_GATHER_SECONDS = 0.01

_single_flight = SingleFlight()


def send_due() -> None:
    """Deliver until nothing is due or in flight. If a sender is already running, just wake it."""
    _single_flight.run(_send_due)


def _send_due() -> None:
    if deliveries.due_endpoints(now=timezone.now()):
        with Client() as client:
            WebhookSender(client).run()


class ConcurrencyLimits:
    """How many requests each endpoint may have in flight.

    The limit starts low, grows by one with each success and drops to one on a failure. So an
    endpoint that hangs ties up only a slot or two, whatever its backlog.
    """

    def __init__(self, slots: int) -> None:
        self._free = slots
        self._open: Counter[UUID] = Counter()
        self._limits: dict[UUID, int] = {}

    def allot(self, endpoint_ids: list[UUID]) -> dict[UUID, int]:
        """How many more requests each endpoint may start. The least busy endpoints go first."""
        free, allotted = self._free, {}
        for endpoint_id in sorted(endpoint_ids, key=self._open.__getitem__):
            fair = max(1, int(free * _SHARE_OF_FREE))
            limit = min(self._limits.get(endpoint_id, INITIAL_CONCURRENCY), fair)
            if (capacity := min(limit - self._open[endpoint_id], free)) > 0:
                allotted[endpoint_id] = capacity
                free -= capacity
        return allotted

    def start(self, endpoint_id: UUID) -> None:
        self._open[endpoint_id] += 1
        self._free -= 1

    def finish(self, endpoint_id: UUID, *, succeeded: bool) -> None:
        self._open[endpoint_id] -= 1
        self._free += 1
        raised = min(self._limits.get(endpoint_id, INITIAL_CONCURRENCY) + 1, MAX_CONCURRENCY)
        self._limits[endpoint_id] = raised if succeeded else 1


class WebhookSender:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._limits = ConcurrencyLimits(settings.WEBHOOK_MAX_IN_FLIGHT)
        self._in_flight: dict[Future[Attempt], Delivery] = {}

    def run(self) -> None:
        while True:
            _single_flight.wanted.clear()
            self._record_finished()
            was_due = not stopping.is_set() and self._start_due()
            if not (self._in_flight or was_due):
                return
            _single_flight.wanted.wait(_POLL_SECONDS)
            time.sleep(_GATHER_SECONDS)

    def _start_due(self) -> bool:
        now = timezone.now()
        allotted = self._limits.allot(deliveries.due_endpoints(now=now))
        for delivery, headers in deliveries.claim(allotted, now=now) if allotted else []:
            future = self._client.post(
                delivery.endpoint.url,
                headers=headers,
                body=delivery.payload.encode(),
            )
            future.add_done_callback(lambda _: _single_flight.wanted.set())
            self._in_flight[future] = delivery
            self._limits.start(delivery.endpoint_id)
        return bool(allotted)

    def _record_finished(self) -> None:
        finished = [future for future in self._in_flight if future.done()]
        outcomes = [(self._in_flight.pop(future), future.result()) for future in finished]
        for delivery, attempt in outcomes:
            self._limits.finish(delivery.endpoint_id, succeeded=attempt.error is None)
        if outcomes:
            deliveries.record(outcomes, now=timezone.now())
