from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.core.models import TimestampedModel
from apps.core.money import MoneyField
from apps.whatsapp.models import Waba


class Reconciliation(TimestampedModel):
    """One run of the audit and of the comparison with Meta."""

    faults = models.JSONField(default=list)
    wabas = models.PositiveIntegerField("WABAs compared")
    differences = models.PositiveIntegerField("open differences")
    # Why Meta's figures could not be read, by WABA id.
    unanswered = models.JSONField(default=dict)

    class Meta:
        default_permissions = ("view", "change")

    def __str__(self) -> str:
        return f"Reconciliation of {self.created_at:%d %b %Y}"


class Difference(TimestampedModel):
    """Meta's figures and ours disagree about one WABA, day, market and category."""

    class Status(models.TextChoices):
        OPEN = "open", _("Open")
        EXPLAINED = "explained", _("Explained")
        VANISHED = "vanished", _("Agrees now")

    waba = models.ForeignKey(
        Waba, on_delete=models.PROTECT, related_name="+", verbose_name="WABA", db_index=False
    )
    day = models.DateField(db_index=True, help_text="In the WABA's time zone.")
    market = models.CharField(max_length=100)
    category = models.TextField()
    our_volume = models.BigIntegerField()
    meta_volume = models.BigIntegerField("Meta's volume")
    # Empty where Meta bills in another currency, or does not tell its cost.
    our_cost = MoneyField(null=True)
    meta_cost = MoneyField("Meta's cost", null=True)
    status = models.CharField(max_length=16, choices=Status, default=Status.OPEN, db_index=True)
    explanation = models.CharField(max_length=500, blank=True)

    class Meta:
        default_permissions = ("view", "change")
        verbose_name = "difference with Meta"
        verbose_name_plural = "differences with Meta"
        constraints = [
            models.UniqueConstraint(
                fields=["waba", "day", "market", "category"], name="one_difference"
            )
        ]

    def __str__(self) -> str:
        return f"{self.market}, {self.category}, {self.day:%d %b %Y}"
