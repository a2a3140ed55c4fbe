from collections.abc import Iterable, Iterator
from datetime import datetime
from uuid import UUID

from django.db import transaction
from django.db.models import Count, Min
from django.utils import timezone
from prometheus_client.core import GaugeMetricFamily

from apps.core.ids import time_of
from apps.core.metrics import counter, gauge, histogram, read_on_scrape
from apps.core.metrics.stages import stage_lag
from apps.webhooks.models import DeadLetter, InboundWebhook

SIGNATURE_FAILURES = counter("webhook_signature_failures", "Webhooks that Meta had not signed.")
LAG = histogram(
    "webhook_lag_seconds",
    "From the arrival of one of Meta's webhooks to its settlement.",
    buckets=[0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300],
)


def measure_lag(notification_ids: Iterable[UUID]) -> None:
    def observe() -> None:
        now = timezone.now()
        for id in notification_ids:
            LAG.observe(max(0, (now - time_of(id)).total_seconds()))

    transaction.on_commit(observe)


@read_on_scrape
def read_backlog(now: datetime) -> Iterator[GaugeMetricFamily]:
    pending = InboundWebhook.objects.filter(pending=True).values_list("id", flat=True)
    counts = dict.fromkeys(DeadLetter.State.values, 0) | {"pending": pending.count()}
    counts.update(DeadLetter.objects.values_list("state").annotate(Count("id")))
    yield gauge("webhook_backlog", "Meta's webhooks that are not applied.", counts, by="state")
    oldest = pending.order_by("id").first()
    age = max(0, (now - time_of(oldest)).total_seconds()) if oldest else 0
    yield gauge("webhook_age_seconds", "How long the oldest pending webhook has waited.", age)


@stage_lag("settle")
def oldest_pending(now: datetime) -> datetime | None:
    pending = InboundWebhook.objects.filter(pending=True).order_by("id")
    oldest = pending.values_list("id", flat=True).first()
    return time_of(oldest) if oldest else None


@stage_lag("settle_locked")
def oldest_put_off(now: datetime) -> datetime | None:
    locked = DeadLetter.objects.filter(state=DeadLetter.State.LOCKED)
    return locked.aggregate(at=Min("created_at"))["at"]
