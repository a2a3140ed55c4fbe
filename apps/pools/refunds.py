from datetime import datetime
from uuid import UUID

from django.db import transaction
from django.utils.translation import gettext as _

from apps.core.errors import Conflict, NotFound, Refusal
from apps.core.money import ZERO, money_text
from apps.ledger.models import Entry, Kind
from apps.ledger.references import claim_reference
from apps.ledger.selectors import besides_charges, entries_by_message, outstanding, paid_by_tenant
from apps.pools import hooks
from apps.pools.locking import open_till
from apps.pools.models import Pool
from apps.pools.till import Act
from apps.tenants import audit

REFUNDABLE = (Kind.CHARGE, Kind.CORRECTION, Kind.DEDUCTION)


@transaction.atomic
def refund(
    *, tenant_id: UUID, entry_id: UUID, reason: str, actor: audit.Actor, now: datetime
) -> Pool:
    """Give back the whole charge or deduction of which this entry is a part. It happens once."""
    if (entry := Entry.objects.filter(tenant_id=tenant_id, id=entry_id).first()) is None:
        raise NotFound(_("This tenant has no journal entry with this id."))
    if entry.kind not in REFUNDABLE:
        raise Refusal(
            _("Only a charge or a deduction can be refunded. Use an adjustment."),
            code="not_refundable",
        )
    reference = f"refund:{entry.message_id or entry.reference}"
    act = Act(Kind.REFUND, reference, now, entry.waba_id, entry.message_id, reason)
    if entry.message_id:
        # First, because settlement too locks a message before its pool.
        hooks.charge_refunded(message_id=entry.message_id)
    with open_till(tenant_id, now=now) as till:
        if not claim_reference(tenant_id=tenant_id, reference=reference):
            raise Conflict(_("This charge has already been refunded."), code="already_refunded")
        history = _history(entry)
        if not (whole := sum((left for _entry, left in outstanding(history)), ZERO)):
            raise Refusal(_("A correction has already given it all back."), code="not_refundable")
        till.give_back(act, history, whole)
        audit.record(
            action="pool.refunded",
            actor=actor,
            tenant_id=tenant_id,
            amount=money_text(paid_by_tenant(history)),
            reference=reference,
            reason=reason,
        )
    return till.pool


def _history(entry: Entry) -> list[Entry]:
    if entry.message_id:
        return entries_by_message([entry.message_id])[entry.message_id]
    others = besides_charges(tenant_id=entry.tenant_id)
    return list(others.filter(reference=entry.reference).order_by("id"))
