"""Fee rules. A change applies to every message delivered from then on."""

from decimal import Decimal
from uuid import UUID

from apps.core.money import ZERO
from apps.pricing.models import FeeRule
from apps.tenants import audit


def set_fee_rule(
    *, tenant_id: UUID | None, actor: audit.Actor, percent: Decimal = ZERO, flat: Decimal = ZERO
) -> FeeRule:
    """Set a tenant's fees or, without a tenant, the default. A tenant's replace the default."""
    fees = {"percent": percent, "flat": flat}
    changed = audit.differences(FeeRule.objects.filter(tenant=tenant_id).first(), fees)
    rule, _ = FeeRule.objects.update_or_create(tenant_id=tenant_id, defaults=fees)
    audit.record(action="fee_rule.set", actor=actor, tenant_id=tenant_id, **fees, **changed)
    return rule


def remove_fee_rule(*, rule: FeeRule, actor: audit.Actor) -> None:
    audit.record(
        action="fee_rule.removed",
        actor=actor,
        tenant_id=rule.tenant_id,
        percent=rule.percent,
        flat=rule.flat,
    )
    rule.delete()
