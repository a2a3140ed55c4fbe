from datetime import datetime

from django.db import models

from apps.core.ids import time_of
from apps.tenants.models.tenants import Tenant, TenantModel


class LoggedRequest(TenantModel):
    """One API request, without its content. Its id is the response's X-Request-Id."""

    partitioned = True

    tenant = models.ForeignKey(Tenant, on_delete=models.PROTECT, related_name="+", db_index=False)
    method = models.CharField(max_length=8)
    route = models.CharField(max_length=200)
    status = models.PositiveSmallIntegerField()
    error_code = models.CharField(max_length=64, blank=True)
    duration_ms = models.PositiveIntegerField()
    key_id = models.UUIDField(null=True)
    caller = models.CharField(max_length=254, help_text="The key's name, or the user's email.")

    class Meta:
        indexes = [
            models.Index(fields=["tenant", "id"], name="request_by_tenant"),
            models.Index(fields=["key_id", "id"], name="request_by_key"),
            models.Index(
                fields=["tenant", "id"], condition=models.Q(status__gte=400), name="failed_request"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.method} {self.route}"

    @property
    def created_at(self) -> datetime:
        return time_of(self.id)
