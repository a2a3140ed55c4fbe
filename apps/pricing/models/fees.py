from django.db import models
from django.db.models import Q

from apps.core.models import Access, TimestampedModel
from apps.core.money import MoneyField
from apps.pricing.models.cards import RateCard
from apps.tenants.models import Tenant, TenantModel


class FeeRule(TimestampedModel):
    """What the platform adds to Meta's rate. The rule without a tenant is the default."""

    access = Access.TENANT
    also_visible = "tenant_id IS NULL"

    tenant = models.ForeignKey(
        Tenant, null=True, blank=True, on_delete=models.PROTECT, related_name="+", db_index=False
    )
    percent = models.DecimalField(max_digits=10, decimal_places=6)
    flat = MoneyField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["tenant"], nulls_distinct=False, name="one_fee_rule"),
            models.CheckConstraint(
                condition=Q(percent__gte=0, flat__gte=0), name="fee_not_negative"
            ),
        ]

    def __str__(self) -> str:
        return f"Fees for {self.tenant}" if self.tenant else "Default fees"


class Snapshot(TenantModel, TimestampedModel):
    """The rates, discounts and fees of one moment, kept for a quotation and its campaign."""

    append_only = True

    card = models.ForeignKey(RateCard, on_delete=models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    percent = models.DecimalField(max_digits=10, decimal_places=6)
    flat = MoneyField()
    # [market, category, first message, discount], counting from the snapshot's own first message.
    tiers = models.JSONField(default=list)

    def __str__(self) -> str:
        return f"Prices of {self.day}"
