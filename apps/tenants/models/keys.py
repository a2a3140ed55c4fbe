from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils import timezone

from apps.core.fields import EncryptedField
from apps.core.models import Access, TimestampedModel
from apps.tenants.models.tenants import Tenant
from apps.tenants.permissions import Scope


class ApiKey(TimestampedModel):
    """A key is stored as its hash. One without a tenant is a staff key."""

    access = Access.TENANT

    tenant = models.ForeignKey(Tenant, null=True, on_delete=models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)
    prefix = models.CharField(max_length=16)
    digest = models.CharField(max_length=64, unique=True)
    scopes = ArrayField(models.CharField(max_length=16, choices=Scope))
    expires_at = models.DateTimeField(null=True, blank=True)
    last_used_at = models.DateTimeField(null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = "API key"

    def __str__(self) -> str:
        return f"{self.name} ({self.prefix}…)"

    @property
    def status(self) -> str:
        if self.revoked_at:
            return "revoked"
        return "expired" if self.expires_at and self.expires_at <= timezone.now() else "active"


class IdempotencyKey(TimestampedModel):
    """The first answer to a POST. Its id is a hash of the caller's circle and the header."""

    access = Access.TENANT

    tenant = models.ForeignKey(
        Tenant, null=True, on_delete=models.PROTECT, related_name="+", db_index=False
    )
    request_hash = models.UUIDField()
    status = models.PositiveSmallIntegerField()
    response = EncryptedField()

    class Meta:
        indexes = [models.Index(fields=["created_at"], name="idempotency_age")]
