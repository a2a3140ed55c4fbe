from datetime import UTC, datetime, timedelta

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.core.models import Access, Model
from apps.tenants.models import Tenant

DAY_SECONDS = 24 * 60 * 60
TIER_LIMITS = {1: 1_000, 2: 10_000, 3: 100_000, 4: None}


def default_tier() -> int:
    return settings.DEFAULT_QUOTA_TIER


class Quota(Model):
    """How many messages we let a tenant send in a window, and how many it has sent."""

    class Tier(models.IntegerChoices):
        ONE = 1, _("Tier 1: 1,000 a day")
        TWO = 2, _("Tier 2: 10,000 a day")
        THREE = 3, _("Tier 3: 100,000 a day")
        FOUR = 4, _("Tier 4: unlimited")

    access = Access.TENANT

    tenant = models.OneToOneField(
        Tenant, verbose_name=_("tenant"), on_delete=models.PROTECT, related_name="+"
    )
    tier = models.SmallIntegerField(_("tier"), choices=Tier, default=default_tier)
    custom_limit = models.PositiveIntegerField(null=True, blank=True)
    window_seconds = models.PositiveIntegerField(default=DAY_SECONDS)
    counted_from = models.DateTimeField(null=True)
    count = models.BigIntegerField(default=0)
    warned_until = models.DateTimeField(null=True, db_index=True)

    class Meta:
        verbose_name = _("quota")
        verbose_name_plural = _("quotas")

    def __str__(self) -> str:
        return _("Quota of %s") % self.tenant

    @property
    def limit(self) -> int | None:
        return TIER_LIMITS[self.tier] if self.custom_limit is None else self.custom_limit

    def window_start(self, now: datetime) -> datetime:
        """Windows are counted from the epoch, so a daily one begins at 00:00 UTC."""
        seconds = int(now.timestamp())
        return datetime.fromtimestamp(seconds - seconds % self.window_seconds, UTC)

    def resets_at(self, now: datetime) -> datetime:
        return self.window_start(now) + timedelta(seconds=self.window_seconds)

    def sent(self, now: datetime) -> int:
        return self.count if self.counted_from == self.window_start(now) else 0


class RecentRecipient(Model):
    """A portfolio wrote to a person outside a window, which counts towards Meta's limit."""

    portfolio_id = models.UUIDField()
    person_key = models.UUIDField()
    at = models.DateTimeField()

    class Meta:
        db_table = "messaging_reach"
        constraints = [
            models.UniqueConstraint(fields=["portfolio_id", "person_key"], name="one_reach")
        ]


class Backoff(Model):
    """Meta asked for a pause. The id is that of the app, WABA or number concerned."""

    until = models.DateTimeField()


class SendBlock(Model):
    """Meta refuses a WABA's messages to a country, or those of one template."""

    # The block applies from this many failures on, so that one stray error cannot block a country.
    MIN_FAILURES = 5

    waba_id = models.UUIDField()
    # A country's code or a template's id.
    subject = models.CharField(max_length=36)
    code = models.IntegerField()
    failure_count = models.IntegerField(default=0)
    until = models.DateTimeField()

    class Meta:
        db_table = "messaging_embargo"
        constraints = [models.UniqueConstraint(fields=["waba_id", "subject"], name="one_embargo")]


class RateLimitState(Model):
    """A rate limit's GCRA state while Redis is down. See `RateLimit`."""

    key = models.TextField(unique=True)
    clear_at = models.FloatField()

    class Meta:
        db_table = "messaging_pace"
