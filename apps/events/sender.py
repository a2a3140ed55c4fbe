"""Drains the outbox. One courier runs in a process, however many threads its worker has.

It never waits for an endpoint: it starts requests, records those that have ended, and claims more.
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
from apps.events.signing import signed_headers

INITIAL_CONCURRENCY = 2
MAX_CONCURRENCY = 64
# No endpoint takes more than this part of the free slots, so the last ones stay for newcomers.
_SHARE_OF_FREE = 1 / 8
# A wake-up may go to another process, or be lost with the broker.
_POLL_SECONDS = 0.2
# Lets answers and new events gather, so that a busy courier works in batches.
_GATHER_SECONDS = 0.01

_single_flight = SingleFlight()


def send_due() -> None:
    """Deliver until nothing is due or in flight. If a courier is running, just tell it to look."""
    _single_flight.run(_send_due)


def _send_due() -> None:
    if deliveries.due_endpoints(now=timezone.now()):
        with Client() as client:
            WebhookSender(client).run()


class ConcurrencyLimits:
    """How many requests each endpoint may have open.

    A window starts small, widens with each success and shuts to one at a failure. An endpoint that
    hangs thus ties up a slot or two, whatever its backlog.
    """

    def __init__(self, slots: int) -> None:
        self._free = slots
        self._open: Counter[UUID] = Counter()
        self._widths: dict[UUID, int] = {}

    def allot(self, endpoint_ids: list[UUID]) -> dict[UUID, int]:
        """How many more requests each may start now. Those with the fewest open come first."""
        free, allotted = self._free, {}
        for endpoint_id in sorted(endpoint_ids, key=self._open.__getitem__):
            fair = max(1, int(free * _SHARE_OF_FREE))
            width = min(self._widths.get(endpoint_id, INITIAL_CONCURRENCY), fair)
            if (room := min(width - self._open[endpoint_id], free)) > 0:
                allotted[endpoint_id] = room
                free -= room
        return allotted

    def start(self, endpoint_id: UUID) -> None:
        self._open[endpoint_id] += 1
        self._free -= 1

    def finish(self, endpoint_id: UUID, *, succeeded: bool) -> None:
        self._open[endpoint_id] -= 1
        self._free += 1
        wider = min(self._widths.get(endpoint_id, INITIAL_CONCURRENCY) + 1, MAX_CONCURRENCY)
        self._widths[endpoint_id] = wider if succeeded else 1


class WebhookSender:
    def __init__(self, client: Client) -> None:
        self._client = client
        self._windows = ConcurrencyLimits(settings.WEBHOOK_MAX_IN_FLIGHT)
        self._flights: dict[Future[Attempt], Delivery] = {}

    def run(self) -> None:
        while True:
            _single_flight.wanted.clear()
            self._record_finished()
            if not stopping.is_set():
                self._start_due()
            if not self._flights:
                return
            _single_flight.wanted.wait(_POLL_SECONDS)
            time.sleep(_GATHER_SECONDS)

    def _start_due(self) -> None:
        now = timezone.now()
        allotted = self._windows.allot(deliveries.due_endpoints(now=now))
        for delivery in deliveries.claim(allotted, now=now) if allotted else []:
            flight = self._client.post(
                delivery.endpoint.url,
                headers=signed_headers(delivery, now=now),
                body=delivery.payload.encode(),
            )
            flight.add_done_callback(lambda _: _single_flight.wanted.set())
            self._flights[flight] = delivery
            self._windows.start(delivery.endpoint_id)

    def _record_finished(self) -> None:
        finished = [flight for flight in self._flights if flight.done()]
        outcomes = [(self._flights.pop(flight), flight.result()) for flight in finished]
        for delivery, attempt in outcomes:
            self._windows.finish(delivery.endpoint_id, succeeded=attempt.error is None)
        if outcomes:
            deliveries.record(outcomes, now=timezone.now())
