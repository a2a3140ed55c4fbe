from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.core.fields import EncryptedJSONField
from apps.core.models import Access, Model, TimestampedModel
from apps.whatsapp.models import Number


class Window(Model):
    """The 24 hours after a person last wrote, in which any type of message may be sent to them."""

    access = Access.TENANT

    tenant_id = models.UUIDField()
    number_id = models.UUIDField()
    person_key = models.UUIDField()
    closes_at = models.DateTimeField(db_index=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["person_key", "tenant_id", "number_id"], name="one_window"
            )
        ]


class Route(Model):
    """A tenant talks to a person through this shared number."""

    access = Access.TENANT

    tenant_id = models.UUIDField()
    number_id = models.UUIDField()
    person_key = models.UUIDField()
    chosen_at = models.DateTimeField()
    # When a message was last sent to Meta. Replies are routed by this, not by `chosen_at`.
    wrote_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["person_key", "tenant_id", "number_id"], name="one_route"
            )
        ]


class UnroutedMessage(TimestampedModel):
    """A message to a shared number that waits for staff to assign it to a tenant."""

    number = models.ForeignKey(
        Number, verbose_name=_("number"), on_delete=models.CASCADE, related_name="+"
    )
    wamid_key = models.UUIDField(unique=True)
    person_key = models.UUIDField(db_index=True)
    # The tenants that recently wrote to the sender: none, or more than one.
    candidates = models.JSONField(default=list)
    inbound = EncryptedJSONField()

    class Meta:
        verbose_name = _("unrouted message")
        verbose_name_plural = _("unrouted messages")

    def __str__(self) -> str:
        return _("Message to %s") % self.number
