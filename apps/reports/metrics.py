import logging
from collections.abc import Iterator
from datetime import datetime

from prometheus_client.core import GaugeMetricFamily

from apps.core.metrics import counter, gauge, read_on_scrape
from apps.reports.models import Reconciliation

logger = logging.getLogger(__name__)

REPORT_TIMEOUTS = counter("report_timeouts", "Reports that took too long to read.", "report")


@read_on_scrape
def read_audit(now: datetime) -> Iterator[GaugeMetricFamily]:
    if last := Reconciliation.objects.order_by("-id").first():
        yield gauge("audit_faults", "Faults that the last audit found.", len(last.faults))
        age = (now - last.created_at).total_seconds()
        yield gauge("audit_age_seconds", "Time since the last audit that finished.", age)


def count_timeout(report: str) -> None:
    REPORT_TIMEOUTS.labels(report).inc()
    logger.warning(
        "A report timed out.", extra={"fields": {"event": "report_timeout", "report": report}}
    )
