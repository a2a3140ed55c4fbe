"""The only writer of the folded roll-ups. Each function takes its own scope."""

from uuid import UUID

from django.db import DataError, transaction

from apps.core import sql
from apps.core.scope import system_scope
from apps.reports.models import Calendar, Takings, Usage
from apps.reports.usage.tallies import (
    DIMENSIONS,
    FIGURES,
    FROM_MESSAGES,
    ID_RANGE,
    SUMS,
    Figures,
    by_day,
)
from apps.tenants.models import Tenant

BATCH_SIZE = 20_000

_MOVED = """
SELECT tenant.id, tenant.time_zone FROM tenants_tenant AS tenant
LEFT JOIN reports_calendar AS calendar USING (id)
WHERE tenant.time_zone <> coalesce(follows, 'UTC')
"""


def fold_deltas() -> int:
    """Move the deltas into the days' totals. Returns how many there were."""
    total, count = 0, BATCH_SIZE
    while count == BATCH_SIZE:
        with system_scope():
            _take_turn()
            [(count,)] = sql.rows(
                f"""
                WITH folded AS (
                    DELETE FROM reports_usagedelta WHERE id = ANY(ARRAY(
                        SELECT id FROM reports_usagedelta LIMIT %s)) RETURNING *
                ), usage AS ({_add_usage("TABLE folded")}),
                takings AS ({_add_takings("TABLE folded")})
                SELECT count(*) FROM folded
                """,
                [BATCH_SIZE],
            )
        total += count
    return total


def follow_time_zones() -> int:
    """Cut the days anew for each tenant that has changed its time zone. Returns how many had."""
    with system_scope():
        moved = sql.rows(_MOVED)
    for tenant_id, time_zone in moved:
        _recount_tenant(tenant_id, time_zone)
    return len(moved)


@system_scope()
def recount_all() -> None:
    """Replace every roll-up by a count of the messages. Traffic may flow meanwhile."""
    _take_turn()
    Usage.objects.all().delete()
    Takings.objects.all().delete()
    # One statement, so that the deltas which go are those of the very messages counted.
    sql.execute(
        f"""
        WITH dropped AS (DELETE FROM reports_usagedelta),
        takings AS ({_add_takings(FROM_MESSAGES)}) {_add_usage(FROM_MESSAGES)}
        """
    )


def open_calendar(*, tenant: Tenant) -> None:
    _set_calendar(tenant.id, tenant.time_zone)


@system_scope()
def _recount_tenant(tenant_id: UUID, time_zone: str) -> None:
    _take_turn()
    _set_calendar(tenant_id, time_zone)
    Usage.objects.filter(tenant_id=tenant_id).delete()
    sql.execute(
        f"""
        WITH folded AS (DELETE FROM reports_usagedelta WHERE tenant_id = %(id)s RETURNING *),
        takings AS ({_add_takings("TABLE folded")})
        {_add_usage(f"{FROM_MESSAGES} AND tenant_id = %(id)s")}
        """,
        {"id": tenant_id},
    )


def _set_calendar(tenant_id: UUID, time_zone: str) -> None:
    usable = time_zone
    try:
        with transaction.atomic():
            sql.execute("SELECT now() AT TIME ZONE %s", [time_zone])
    except DataError:
        # PostgreSQL's list of zones may be older than Python's, and must not stop every fold.
        usable = "UTC"
    sql.insert(
        [Calendar(id=tenant_id, follows=time_zone, time_zone=usable)],
        then="ON CONFLICT (id) DO UPDATE "
        "SET follows = excluded.follows, time_zone = excluded.time_zone",
    )


def _take_turn() -> None:
    sql.execute("SELECT pg_advisory_xact_lock(hashtext('reports.usage'))")


def _add_usage(deltas: str) -> str:
    added = ", ".join(f"{name} = old.{name} + excluded.{name}" for name in Figures._fields)
    return f"""
    INSERT INTO reports_usage AS old (id, day, {DIMENSIONS}, {FIGURES}, first_id, last_id)
    SELECT gen_random_uuid(), day, {DIMENSIONS}, {SUMS}, {ID_RANGE}
    FROM ({by_day(deltas)}) AS dated GROUP BY day, {DIMENSIONS}
    ON CONFLICT ON CONSTRAINT one_usage_row DO UPDATE SET {added},
        first_id = least(old.first_id, excluded.first_id),
        last_id = greatest(old.last_id, excluded.last_id)
    """


def _add_takings(deltas: str) -> str:
    return f"""
    INSERT INTO reports_takings AS old (id, day, delivered, charged, meta_cost)
    SELECT gen_random_uuid(), (quarter_hour AT TIME ZONE 'UTC')::date AS day,
        sum(delivered), sum(charged), sum(meta_cost)
    FROM ({deltas}) AS delta GROUP BY day
    ON CONFLICT (day) DO UPDATE SET delivered = old.delivered + excluded.delivered,
        charged = old.charged + excluded.charged, meta_cost = old.meta_cost + excluded.meta_cost
    """
