from decimal import Decimal

from django.core.validators import MaxValueValidator, MinValueValidator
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

    MAX_PERCENT = Decimal(1000)
    MAX_FLAT = Decimal(100_000)

    tenant = models.ForeignKey(
        Tenant,
        null=True,
        blank=True,
        on_delete=models.PROTECT,
        related_name="+",
        db_index=False,
        help_text="Leave empty for the default rule. A tenant's rule replaces it whole.",
    )
    percent = models.DecimalField(
        max_digits=10,
        decimal_places=6,
        default=0,
        validators=[MinValueValidator(Decimal(0)), MaxValueValidator(MAX_PERCENT)],
        help_text="Of Meta's rate, after any volume discount.",
    )
    flat = MoneyField(
        default=0,
        validators=[MinValueValidator(Decimal(0)), MaxValueValidator(MAX_FLAT)],
        help_text="Per delivered message, also where Meta charges nothing.",
    )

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
    # Rows of [market, category, first message, discount]. Message 1 is the snapshot's first.
    tiers = models.JSONField(default=list)

    def __str__(self) -> str:
        return f"Prices of {self.day}"
