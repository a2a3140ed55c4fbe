from collections.abc import Iterator
from datetime import datetime

from django.db.models import Count
from prometheus_client.core import GaugeMetricFamily

from apps.core.metrics import counter, gauge, read_on_scrape
from apps.events.models import Alert

_OUTCOMES = ["ok", "failed"]

EMAILS = counter("emails", "Attempts to email an alert.", "outcome", known=_OUTCOMES)
DELIVERIES = counter(
    "deliveries", "Attempts to deliver a webhook to a tenant.", "outcome", known=_OUTCOMES
)


@read_on_scrape
def read_alerts(now: datetime) -> Iterator[GaugeMetricFamily]:
    active = Alert.objects.filter(tenant=None, status=Alert.Status.ACTIVE).order_by()
    counts = dict(active.values_list("kind").annotate(Count("id")))
    yield gauge("staff_alerts", "Alerts to staff that are not cleared.", counts, by="kind")
