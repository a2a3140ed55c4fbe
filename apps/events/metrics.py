from collections.abc import Iterator
from datetime import datetime

from django.db.models import Count, Min
from prometheus_client.core import GaugeMetricFamily

from apps.core.metrics import counter, gauge, read_on_scrape
from apps.core.metrics.stages import stage_lag
from apps.events.models import Alert, Delivery

_OUTCOMES = ["ok", "failed"]

EMAILS = counter("emails", "Attempts to send an email.", "outcome", known=_OUTCOMES)
DELIVERIES = counter(
    "deliveries", "Attempts to deliver a webhook to a tenant.", "outcome", known=_OUTCOMES
)


@read_on_scrape
def read_alerts(now: datetime) -> Iterator[GaugeMetricFamily]:
    active = Alert.objects.filter(tenant=None, status=Alert.Status.ACTIVE).order_by()
    counts = dict(active.values_list("kind").annotate(Count("id")))
    yield gauge("staff_alerts", "Alerts to staff that are not cleared.", counts, by="kind")


@stage_lag("events")
def oldest_due_delivery(now: datetime) -> datetime | None:
    """An endpoint that fails is its tenant's trouble, and not a stall."""
    due = Delivery.objects.filter(status=Delivery.Status.PENDING, due_at__lte=now)
    return due.filter(endpoint__failing_since=None).aggregate(at=Min("due_at"))["at"]
