from collections.abc import Iterator
from datetime import datetime

from prometheus_client.core import GaugeMetricFamily

from apps.core.metrics import gauge, read_on_scrape
from apps.reports.models import Reconciliation


@read_on_scrape
def read_audit(now: datetime) -> Iterator[GaugeMetricFamily]:
    if last := Reconciliation.objects.order_by("-id").first():
        yield gauge("audit_faults", "Faults that the last audit found.", len(last.faults))
        age = (now - last.created_at).total_seconds()
        yield gauge("audit_age_seconds", "Time since the last audit that finished.", age)
