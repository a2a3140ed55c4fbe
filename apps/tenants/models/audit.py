from django.core.serializers.json import DjangoJSONEncoder
from django.db import models

from apps.core.models import Access, TimestampedModel
from apps.tenants.models.tenants import Tenant


class AuditRecord(TimestampedModel):
    """Who did what. One without a tenant concerns the whole platform."""

    access = Access.TENANT
    append_only = True

    tenant = models.ForeignKey(
        Tenant, null=True, on_delete=models.PROTECT, related_name="+", db_index=False
    )
    action = models.CharField(max_length=64)
    actor_kind = models.CharField(max_length=16)
    actor_id = models.UUIDField(null=True)
    actor_name = models.CharField(max_length=254)
    details = models.JSONField(default=dict, encoder=DjangoJSONEncoder)

    class Meta:
        indexes = [models.Index(fields=["tenant", "id"], name="audit_by_tenant")]

    def __str__(self) -> str:
        return f"{self.action} by {self.actor_name}"
