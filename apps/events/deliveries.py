"""The outbox as a queue: claiming deliveries, and recording their results."""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import datetime, timedelta
from functools import partial
from http import HTTPStatus
from typing import NamedTuple
from uuid import UUID

from django.conf import settings
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.core import sql
from apps.core.batches import bisect_failures
from apps.core.metrics import count_on_commit
from apps.core.scope import system_scope
from apps.core.set_aside import RowKind
from apps.core.workers import enqueue_on_commit
from apps.events import endpoints, metrics
from apps.events.client import Attempt
from apps.events.models import Delivery, Endpoint
from apps.events.signing import signed_headers

RETRY_DELAYS = (
    *(timedelta(seconds=seconds) for seconds in (5, 30)),
    *(timedelta(minutes=minutes) for minutes in (2, 10, 30)),
    *(timedelta(hours=hours) for hours in (1, 2, 4, 8, 12, 20, 24)),
)
# An endpoint that has had no success for a whole schedule of retries is disabled.
RETRY_PERIOD = sum(RETRY_DELAYS, timedelta())
MAX_LOGGED_ATTEMPTS = 20
_RETRY_UNREADABLE = timedelta(minutes=15)
# Time to record a response, on top of the request's timeout.
_LEASE_MARGIN = timedelta(seconds=15)

# A loose index scan, from each endpoint's earliest delivery to the next endpoint's. Neither idle
# endpoints nor the length of a backlog add to its cost.
_DUE_ENDPOINTS = """
WITH RECURSIVE head AS (
    (SELECT endpoint_id, due_at FROM events_delivery WHERE status = 'pending'
     ORDER BY endpoint_id, due_at LIMIT 1)
    UNION ALL
    SELECT following.* FROM head, LATERAL (
        SELECT endpoint_id, due_at FROM events_delivery
        WHERE status = 'pending' AND endpoint_id > head.endpoint_id
        ORDER BY endpoint_id, due_at LIMIT 1
    ) AS following
)
SELECT endpoint_id, (SELECT enabled FROM events_endpoint WHERE id = endpoint_id)
FROM head WHERE due_at <= %s ORDER BY due_at
"""

_CLAIM = """
UPDATE events_delivery SET due_at = %(lease)s WHERE id = ANY(ARRAY(
    SELECT due.id
    FROM unnest(%(endpoints)s::uuid[], %(counts)s::int[]) AS allotted(endpoint_id, count), LATERAL (
        SELECT id FROM events_delivery
        WHERE endpoint_id = allotted.endpoint_id AND status = 'pending' AND due_at <= %(now)s
        ORDER BY due_at, id LIMIT allotted.count FOR UPDATE SKIP LOCKED
    ) AS due
))
RETURNING id, tenant_id
"""

_ABANDON = """
UPDATE events_delivery SET status = 'dead', due_at = NULL WHERE id = ANY(ARRAY(
    SELECT id FROM events_delivery
    WHERE endpoint_id = ANY(%s::uuid[]) AND status = 'pending' AND due_at <= %s
    LIMIT 2000 FOR UPDATE SKIP LOCKED
))
"""


class Request(NamedTuple):
    delivery: Delivery
    headers: dict[str, str]


def _make_due(ids: Sequence[UUID]) -> None:
    Delivery.objects.filter(id__in=ids, status=Delivery.Status.PENDING).update(
        due_at=timezone.now()
    )
    enqueue_on_commit("apps.events.tasks.deliver_webhooks")


_DELIVERIES = RowKind("event delivery", _make_due)


@system_scope()
def due_endpoints(*, now: datetime) -> list[UUID]:
    """Enabled endpoints with due deliveries, oldest first. Marks disabled ones' deliveries dead."""
    due = sql.rows(_DUE_ENDPOINTS, [now])
    if disabled := [endpoint_id for endpoint_id, enabled in due if not enabled]:
        sql.execute(_ABANDON, [sql.array(disabled), now])
    return [endpoint_id for endpoint_id, enabled in due if enabled]


@system_scope()
def claim(counts: Mapping[UUID, int], *, now: datetime) -> list[Request]:
    """Lease up to `counts[id]` deliveries per endpoint. If this worker dies, the leases expire."""
    lease = now + timedelta(seconds=settings.WEBHOOK_TIMEOUT_SECONDS) + _LEASE_MARGIN
    wanted = {"endpoints": sql.array(counts), "counts": sql.array(counts.values())}
    tenants = dict(sql.rows(_CLAIM, {**wanted, "now": now, "lease": lease}))

    def set_aside(id: UUID, error: Exception) -> None:
        _DELIVERIES.set_aside(id, error, tenant_id=tenants[id])
        Delivery.objects.filter(id=id).update(due_at=now + _RETRY_UNREADABLE)

    loaded = bisect_failures(partial(_load, now=now), sorted(tenants), on_error=set_aside)
    return [each for each in loaded if each]


def _load(ids: Sequence[UUID], *, now: datetime) -> list[Request | None]:
    """Raises if a payload or an endpoint cannot be decrypted, or a secret cannot sign."""
    found = Delivery.objects.filter(id__in=ids).prefetch_related("endpoint").order_by("id")
    return [Request(delivery, signed_headers(delivery, now=now)) for delivery in found]


@system_scope()
def record(outcomes: Sequence[tuple[Delivery, Attempt]], *, now: datetime) -> None:
    _track_health(outcomes, now=now)
    count_on_commit(metrics.DELIVERIES, [("failed" if a.error else "ok",) for _, a in outcomes])
    # Skip a delivery that was erased, replayed or leased by another worker in the meantime.
    leases = dict(
        sql.rows(
            "SELECT id, due_at FROM events_delivery WHERE id = ANY(%s::uuid[]) "
            "FOR UPDATE SKIP LOCKED",
            [sql.array(delivery.id for delivery, _attempt in outcomes)],
        )
    )
    ours = [
        _advance(delivery, attempt, now=now)
        for delivery, attempt in outcomes
        if leases.get(delivery.id) == delivery.due_at
    ]
    sql.update(ours, ["status", "due_at", "failures", "attempts"])


def _advance(delivery: Delivery, attempt: Attempt, *, now: datetime) -> Delivery:
    delivery.attempts = [*delivery.attempts, asdict(attempt)][-MAX_LOGGED_ATTEMPTS:]
    if attempt.error is None:
        delivery.status, delivery.due_at = Delivery.Status.DELIVERED, None
        return delivery
    if delivery.failures < len(RETRY_DELAYS) and attempt.response_status != HTTPStatus.GONE:
        # Jitter, so that deliveries that failed together are not retried together.
        delivery.due_at = now + RETRY_DELAYS[delivery.failures] * random.uniform(1, 1.1)  # noqa: S311
    else:
        delivery.status, delivery.due_at = Delivery.Status.DEAD, None
    delivery.failures += 1
    return delivery


def _track_health(outcomes: Sequence[tuple[Delivery, Attempt]], *, now: datetime) -> None:
    by_endpoint: dict[Endpoint, list[Attempt]] = defaultdict(list)
    for delivery, attempt in outcomes:
        by_endpoint[delivery.endpoint].append(attempt)
    failing = [
        endpoint.id
        for endpoint, attempts in by_endpoint.items()
        if any(attempt.error for attempt in attempts)
    ]
    working = [
        endpoint.id
        for endpoint, attempts in by_endpoint.items()
        if any(attempt.error is None for attempt in attempts)
    ]
    changing = Q(id__in=failing) | Q(id__in=working, failing_since__isnull=False)
    # Skip an endpoint that its tenant is editing: the sender must never wait for a lock.
    for endpoint in Endpoint.objects.filter(changing, enabled=True).select_for_update(
        no_key=True, skip_locked=True
    ):
        # Ignore attempts at an earlier URL: they say nothing about the current one.
        if attempts := [each for each in by_endpoint[endpoint] if each.url == endpoint.url]:
            _judge(endpoint, attempts, now=now)


def _judge(endpoint: Endpoint, attempts: list[Attempt], *, now: datetime) -> None:
    working = any(attempt.error is None for attempt in attempts)
    failing_since = None if working else endpoint.failing_since or now
    if any(attempt.response_status == HTTPStatus.GONE for attempt in attempts):
        endpoints.disable_failing(endpoint=endpoint, reason=_("It answered 410 Gone."))
    elif failing_since and now - failing_since >= RETRY_PERIOD:
        reason = _("Every request to it failed for three days.")
        endpoints.disable_failing(endpoint=endpoint, reason=reason)
    elif failing_since != endpoint.failing_since:
        endpoint.failing_since = failing_since
        endpoint.save(update_fields=["failing_since"])
