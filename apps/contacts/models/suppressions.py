from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.core.models import Access, Model
from apps.tenants.models import Tenant, TenantModel


class Suppression(Model):
    """A reason not to message somebody. It is stored by key, and so outlives the contact.

    Without a number, it covers all the tenant's numbers. Without a tenant, it covers all tenants on
    a shared number. A lifted one stays, inactive, so that a late, older event cannot restore it.
    """

    class Source(models.TextChoices):
        PREFERENCE = "preference", _("The person turned off marketing messages in WhatsApp.")
        ERROR = "error", _("WhatsApp refused an earlier message to this person.")
        KEYWORD = "keyword", _("The person replied with a stop word.")
        CONSENT = "consent", _("The person is recorded as opted out of marketing.")
        MANUAL = "manual", _("The person was suppressed by hand.")

    access = Access.TENANT
    also_visible = "tenant_id IS NULL"

    tenant = models.ForeignKey(
        Tenant, null=True, on_delete=models.PROTECT, related_name="+", db_index=False
    )
    number_id = models.UUIDField(null=True)
    key = models.UUIDField()
    source = models.CharField(max_length=16, choices=Source)
    marketing_only = models.BooleanField()
    active = models.BooleanField()
    at = models.DateTimeField()
    until = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["key", "tenant", "number_id", "source", "marketing_only"],
                nulls_distinct=False,
                name="suppression_once",
            ),
            models.CheckConstraint(
                condition=models.Q(tenant__isnull=False) | models.Q(number_id__isnull=False),
                name="suppression_has_a_sender",
            ),
        ]
        indexes = [models.Index(fields=["tenant", "id"], name="suppression_by_tenant")]


class Keywords(TenantModel):
    """A tenant's own stop and start words, in place of the installation's."""

    stop = ArrayField(models.CharField(max_length=40))
    start = ArrayField(models.CharField(max_length=40))

    class Meta:
        verbose_name_plural = "keywords"
        constraints = [models.UniqueConstraint(fields=["tenant"], name="keywords_once")]
