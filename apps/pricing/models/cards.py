from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Q

from apps.core.models import Access, Model, TimestampedModel
from apps.core.money import MoneyField
from apps.pricing.categories import Category

OTHER_MARKET = "Other"


class RateCard(TimestampedModel):
    """Meta's list rates from one day until the next card's. Its rates never change."""

    class Status(models.TextChoices):
        DRAFT = "draft"
        CONFIRMED = "confirmed"
        REPLACED = "replaced"
        DISCARDED = "discarded"

    access = Access.REFERENCE

    effective_on = models.DateField()
    currency = models.CharField(max_length=3)
    status = models.CharField(max_length=16, choices=Status, default=Status.DRAFT)
    source = models.CharField(max_length=255)
    confirmed_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["currency", "effective_on"],
                condition=Q(status="confirmed"),
                name="one_card_per_day",
            )
        ]

    def __str__(self) -> str:
        return f"{self.currency} rates from {self.effective_on.day} {self.effective_on:%B %Y}"


class Rate(Model):
    access = Access.REFERENCE
    append_only = True

    card = models.ForeignKey(
        RateCard, on_delete=models.PROTECT, related_name="rates", db_index=False
    )
    market = models.CharField(max_length=64)
    category = models.CharField(max_length=32, choices=Category)
    amount = MoneyField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["card", "market", "category"], name="one_rate"),
            models.CheckConstraint(condition=Q(amount__gte=0), name="rate_not_negative"),
        ]

    def __str__(self) -> str:
        return f"{self.market}, {self.category}: {self.amount}"


class MarketPrefix(Model):
    """Numbers that begin with this prefix, and user ids of this country, are in this market."""

    access = Access.REFERENCE

    prefix = models.CharField(
        max_length=8,
        validators=[RegexValidator(r"^[1-9][0-9]*\Z", "Use digits only, without + or 00.")],
        help_text="The longest prefix that matches a number decides its market.",
    )
    country = models.CharField(
        max_length=2,
        validators=[RegexValidator(r"^[A-Z]{2}\Z", "Use two capital letters, such as IN.")],
    )
    market = models.CharField(max_length=64)

    class Meta:
        verbose_name_plural = "market map"
        constraints = [
            models.UniqueConstraint(fields=["prefix", "country"], name="one_market_per_prefix")
        ]

    def __str__(self) -> str:
        return f"+{self.prefix} ({self.country})"
