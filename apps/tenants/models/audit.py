from typing import Any

from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.core.models import Access, TimestampedModel
from apps.tenants.models.tenants import Tenant


class AuditRecord(TimestampedModel):
    """Who did what. One without a tenant concerns the whole platform."""

    access = Access.TENANT
    append_only = True

    tenant = models.ForeignKey(
        Tenant,
        null=True,
        on_delete=models.PROTECT,
        related_name="+",
        db_index=False,
        verbose_name=_("tenant"),
    )
    action = models.CharField(_("action"), max_length=64)
    actor_kind = models.CharField(_("actor kind"), max_length=16)
    actor_id = models.UUIDField(_("actor id"), null=True)
    actor_name = models.CharField(_("actor name"), max_length=254)
    details = models.JSONField(_("details"), default=dict, encoder=DjangoJSONEncoder)

    class Meta:
        verbose_name = _("audit record")
        verbose_name_plural = _("audit records")
        indexes = [models.Index(fields=["tenant", "id"], name="audit_by_tenant")]

    def __str__(self) -> str:
        return f"{self.action} by {self.actor_name}"

    @property
    def before(self) -> dict[str, Any]:
        return self.details.get("before", {})

    @property
    def after(self) -> dict[str, Any]:
        return self.details.get("after", {})

    @property
    def other_details(self) -> dict[str, Any]:
        return {
            name: each for name, each in self.details.items() if name not in ("before", "after")
        }
