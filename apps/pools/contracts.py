"""Signing and cancelling contracts. `rollover` starts and ends them on their days."""

from datetime import date, datetime
from uuid import UUID

from django.utils.translation import gettext as _

from apps.core.errors import Conflict, InvalidRequest
from apps.pools import rollover
from apps.pools.calendar import day_of
from apps.pools.locking import lock_pool
from apps.pools.models import Contract, Plan
from apps.tenants import audit

Status = Contract.Status


def sign_contract(
    *,
    tenant_id: UUID,
    plan: Plan,
    reference: str,
    starts_on: date,
    actor: audit.Actor,
    now: datetime,
    ends_on: date | None = None,
    cycle_day: int | None = None,
) -> Contract:
    """A first contract or a renewal. One that starts today closes the running cycle at once."""
    if ends_on and ends_on <= starts_on:
        raise InvalidRequest.about("ends_on", _("Choose a day after the start."))
    with lock_pool(tenant_id, now=now) as locked:
        pool = locked.pool
        rollover.close_overdue_cycles([locked], now=now)
        today = day_of(now, pool.time_zone)
        if starts_on < today:
            raise InvalidRequest.about(
                "starts_on", _("Choose %s or later: the past is closed.") % today
            )
        standing = Contract.objects.filter(tenant_id=tenant_id).exclude(status=Status.CANCELLED)
        if standing.filter(reference=reference).exists():
            raise Conflict(_("This tenant already has a contract with this reference."))
        if standing.filter(status=Status.SCHEDULED, starts_on=starts_on).exists():
            raise Conflict(_("Another contract starts on that day. Cancel it first."))
        contract = Contract.objects.create(
            tenant_id=tenant_id,
            plan=plan,
            plan_name=plan.name,
            monthly_allowance=plan.monthly_allowance,
            cycle_day=cycle_day or starts_on.day,
            starts_on=starts_on,
            ends_on=ends_on,
            reference=reference,
        )
        if starts_on <= (day := max(today, pool.cycle_started_on)):
            contracts = rollover.live_contracts([tenant_id])[tenant_id]
            rollover.record_cycles([rollover.close_cycle(locked, contracts, day=day, at=now)])
            contract.refresh_from_db()
        else:
            rollover.reschedule(pool, now=now)
        audit.record(
            action="contract.signed",
            actor=actor,
            tenant_id=tenant_id,
            reference=reference,
            plan=plan.name,
            monthly_allowance=plan.monthly_allowance,
            starts_on=starts_on,
            ends_on=ends_on,
        )
    return contract


def cancel_contract(*, contract: Contract, reason: str, actor: audit.Actor, now: datetime) -> None:
    """Withdraw a contract that has not started."""
    with lock_pool(contract.tenant_id, now=now) as locked:
        scheduled = Contract.objects.filter(id=contract.id, status=Status.SCHEDULED)
        if not scheduled.update(status=Status.CANCELLED):
            raise Conflict(
                _(
                    "Only a contract that has not started can be cancelled. Sign another to "
                    "replace it."
                )
            )
        rollover.reschedule(locked.pool, now=now)
        audit.record(
            action="contract.cancelled",
            actor=actor,
            tenant_id=contract.tenant_id,
            reference=contract.reference,
            reason=reason,
        )
