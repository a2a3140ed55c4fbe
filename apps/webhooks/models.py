from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from apps.core.fields import EncryptedField
from apps.core.models import Model, TimestampedModel
from apps.whatsapp.models import MetaApp


class InboundWebhook(Model):
    """A raw webhook from Meta. The id encodes when it arrived."""

    app_id = models.UUIDField()
    body = EncryptedField()
    pending = models.BooleanField(default=True)

    class Meta:
        db_table = "webhooks_notification"
        indexes = [
            models.Index(fields=["id"], condition=Q(pending=True), name="notification_pending")
        ]


class DeadLetter(TimestampedModel):
    """An item that could not be applied, in an envelope of its own so that it can be replayed."""

    class State(models.TextChoices):
        UNMATCHED = "parked", _("Waiting for its message")
        LOCKED = "locked", _("Waiting for a lock")
        DEAD = "dead", _("Dead letter")

    app = models.ForeignKey(
        MetaApp, verbose_name=_("app"), on_delete=models.CASCADE, related_name="+"
    )
    state = models.CharField(_("state"), max_length=8, choices=State)
    field = models.CharField(_("field"), max_length=100, blank=True)
    reason = models.CharField(_("reason"), max_length=500)
    body = EncryptedField()
    retry_at = models.DateTimeField(_("retry at"), null=True, db_index=True)

    class Meta:
        db_table = "webhooks_setasideitem"
        verbose_name = _("dead letter")
        verbose_name_plural = _("dead letters")

    def __str__(self) -> str:
        return self.reason


class ProcessedWebhookKey(TimestampedModel):
    """Deduplicates applied changes that have no id. The row's id is the change's hash."""

    class Meta:
        db_table = "webhooks_seenchange"
