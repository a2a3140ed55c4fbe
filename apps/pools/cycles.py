"""The sweep that closes cycles. It opens its own scopes, so that each batch commits separately."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta
from functools import partial
from uuid import UUID

from django.db.models import F, Q
from django.utils.translation import gettext as _

from apps.core.batches import pass_over_locked
from apps.core.scope import system_scope
from apps.events.alerts import CRITICAL, raise_alert
from apps.pools import alerts, metrics, rollover
from apps.pools.locking import lock_pools
from apps.pools.models import Pool

logger = logging.getLogger(__name__)

BATCH_SIZE = 200
RETRIES = 3
# No two time zones are further apart.
_ZONE_SPREAD = timedelta(hours=27)


def close_due_cycles(*, now: datetime) -> int:
    """Close every overdue cycle. Returns how many pools were processed without an error."""
    near = Pool.objects.filter(cycle_ends_at__lte=now + _ZONE_SPREAD)
    due = near.filter(Q(cycle_ends_at__lte=now) | ~Q(time_zone=F("tenant__time_zone")))
    with system_scope():
        tenant_ids = list(due.order_by("pk").values_list("pk", flat=True))
    done = 0
    for start in range(0, len(tenant_ids), BATCH_SIZE):
        # A tenant whose pool is locked is left to the next sweep.
        closed = pass_over_locked(
            partial(_close_overdue, now=now),
            tenant_ids[start : start + BATCH_SIZE],
            tenants_of=list,
            on_locked=lambda _ids: [],
            on_error=lambda tenant_id, _error: _retry(tenant_id, now=now),
        )
        done += sum(closed)
    return done


def _close_overdue(tenant_ids: Sequence[UUID], *, now: datetime) -> list[bool]:
    with lock_pools(tenant_ids, now=now) as locked_pools:
        # `lock_pools` closed the due cycles. This closes those due after a change of time zone.
        rollover.close_overdue_cycles(list(locked_pools.values()), now=now)
    return [True] * len(tenant_ids)


def _retry(tenant_id: UUID, *, now: datetime) -> bool:
    for _attempt in range(RETRIES - 1):
        try:
            with system_scope():
                return all(_close_overdue([tenant_id], now=now))
        except Exception as error:
            failure = error
    logger.error("The cycle of tenant %s did not close.", tenant_id, exc_info=failure)
    _report(tenant_id, failure)
    return False


@system_scope()
def _report(tenant_id: UUID, failure: Exception) -> None:
    pool = Pool.objects.select_for_update().get(pk=tenant_id)
    metrics.count_cycle_failure(pool)
    # Listing the alert on the pool lets `alerts.review` clear it at the next successful change.
    pool.alerts = sorted({*pool.alerts, alerts.CYCLE_FAILED})
    pool.save(update_fields=["alerts"])
    raise_alert(
        tenant_id=tenant_id,
        to_staff=True,
        kind=alerts.CYCLE_FAILED,
        severity=CRITICAL,
        title=_("The cycle of %s did not close") % pool.tenant,
        body=_("It is tried again every minute. The last error was: %r") % failure,
        link=alerts.console_link(pool),
    )
