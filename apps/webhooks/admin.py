from collections.abc import Collection
from uuid import UUID

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from unfold.admin import ModelAdmin
from unfold.decorators import display

from apps.tenants import audit
from apps.tenants.admin.base import ReadOnlyAdmin
from apps.webhooks import settling
from apps.webhooks.models import DeadLetter

_SHOWN_BYTES = 20_000
_BATCH = 500


@admin.register(DeadLetter)
class DeadLetterAdmin(ReadOnlyAdmin):
    """Deleting one discards it, after the admin's usual confirmation."""

    list_display = ["reason", "state", "field", "app", "created_at"]
    list_filter = ["state"]
    list_select_related = ["app"]
    search_fields = ["reason", "field"]
    fields = [*list_display, "retry_at", "webhook"]
    actions = ["replay"]

    def has_delete_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return ModelAdmin.has_delete_permission(self, request, obj)

    @display(description=_("webhook"))
    def webhook(self, item: DeadLetter) -> str:
        text = bytes(item.body[:_SHOWN_BYTES]).decode(errors="replace")
        return format_html('<code class="break-all">{}</code>', text)

    @admin.action(description=_("Replay"), permissions=["act"])
    def replay(self, request: HttpRequest, selected: QuerySet[DeadLetter]) -> None:
        ids = list(selected.order_by("id").values_list("id", flat=True)[:_BATCH])
        applied = settling.replay(ids=ids, now=timezone.now())
        self._record(request, "webhook.replayed", ids)
        report = _("Applied %(applied)d of %(tried)d. Any other stays, with its present reason.")
        level = messages.SUCCESS if applied == len(ids) else messages.WARNING
        self.message_user(request, report % {"applied": applied, "tried": len(ids)}, level)

    def delete_model(self, request: HttpRequest, obj: DeadLetter) -> None:
        self.delete_queryset(request, DeadLetter.objects.filter(id=obj.id))

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[DeadLetter]) -> None:
        ids = list(queryset.values_list("id", flat=True))
        settling.discard(ids=ids)
        self._record(request, "webhook.discarded", ids)

    def _record(self, request: HttpRequest, action: str, ids: Collection[UUID]) -> None:
        actor = audit.Actor.of(request.user)
        audit.record(action=action, actor=actor, tenant_id=None, count=len(ids))
