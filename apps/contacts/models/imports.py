from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.contacts.text import tidy
from apps.core.fields import EncryptedField, EncryptedJSONField
from apps.core.models import TimestampedModel
from apps.tenants.models import BulkModel, TenantModel


class Import(TenantModel, TimestampedModel):
    class Status(models.TextChoices):
        DRAFT = "draft", _("Awaiting review")
        PENDING = "pending", _("Pending")
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")

    status = models.CharField(_("status"), max_length=16, choices=Status)
    file_name = models.CharField(_("file name"), max_length=255)
    # The upload's storage path and decryption key. Both are cleared when the import ends.
    path = models.CharField(max_length=255, blank=True)
    file_key = EncryptedField(default=b"")
    actor_name = models.CharField(max_length=254)

    default_country = models.CharField(max_length=2, blank=True)
    encoding = models.CharField(max_length=32, blank=True)
    label = models.CharField(max_length=100, blank=True)
    list_name = models.CharField(max_length=100, blank=True)
    # What each column is read as: a role, or "field:" and the name of a custom field.
    columns = models.JSONField(default=list)
    headings = EncryptedJSONField(default=list)
    # Sentences about what the import leaves out. Encrypted, because they quote headings.
    warnings = EncryptedJSONField(null=True)

    total_rows = models.PositiveIntegerField(_("total rows"), default=0)
    # The last row included in the counts below. Saved in the same transaction as its contact.
    last_row = models.PositiveIntegerField(_("last row"), default=0)
    created = models.PositiveIntegerField(_("contacts created"), default=0)
    updated = models.PositiveIntegerField(_("contacts updated"), default=0)
    rejected = models.PositiveIntegerField(_("rows rejected"), default=0)
    failure = models.TextField(_("failure"), blank=True)

    # When another worker may take it over.
    leased_until = models.DateTimeField(null=True)
    # How many times a worker has started the import since it last made progress.
    attempts = models.PositiveSmallIntegerField(_("attempts"), default=0)
    finished_at = models.DateTimeField(_("finished at"), null=True)

    class Meta:
        verbose_name = _("import")
        verbose_name_plural = _("imports")
        indexes = [
            models.Index(fields=["created_at"], condition=~models.Q(path=""), name="import_open")
        ]

    def __str__(self) -> str:
        return self.file_name

    def get_absolute_url(self) -> str:
        return reverse("contacts-import", args=[self.id])

    @property
    def rejected_rows(self) -> "models.QuerySet[RejectedRow]":
        return RejectedRow.objects.filter(import_id=self.id).order_by("row")

    @property
    def is_active(self) -> bool:
        return self.status in (self.Status.PENDING, self.Status.RUNNING)

    @property
    def percent(self) -> int:
        if self.status == self.Status.DONE:
            return 100
        return min(
            99, 100 * (self.created + self.updated + self.rejected) // max(1, self.total_rows)
        )


class RejectedRow(BulkModel):
    import_id = models.UUIDField()
    row = models.PositiveIntegerField()
    # The cause, which quotes nothing from the row.
    message = models.TextField()
    cells = EncryptedJSONField()
    # Set if the row has a readable address, so that erasing the person removes it.
    key = models.UUIDField(null=True)

    class Meta:
        indexes = [
            models.Index(fields=["import_id", "row"], name="rejected_by_import"),
            models.Index(
                fields=["key"], condition=models.Q(key__isnull=False), name="rejected_by_key"
            ),
        ]

    @property
    def summary(self) -> str:
        return " · ".join(filter(None, map(tidy, self.cells)))[:100]
