from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from apps.tenants.admin.base import ReadOnlyAdmin
from apps.tenants.admin.columns import status_column
from apps.whatsapp.models import Media, Template

_TONES = {"APPROVED": "success", "PENDING": "info", "PAUSED": "warning", "REJECTED": "danger"}


@admin.register(Template)
class TemplateAdmin(ReadOnlyAdmin):
    list_display = ["name", "language", "state", "category", "quality", "tenant", "waba"]
    list_filter = ["status", "category", ("tenant", admin.EmptyFieldListFilter)]
    list_select_related = ["tenant", "waba"]
    search_fields = ["name", "=meta_name", "=meta_id", "tenant__name"]
    exclude = ["sample"]

    @status_column(_("status"), _TONES)
    def state(self, template: Template) -> tuple[str, str]:
        return template.status, template.get_status_display()


@admin.register(Media)
class MediaAdmin(ReadOnlyAdmin):
    """A file's name and content are private to its tenant, so staff see neither."""

    list_display = ["id", "tenant", "source", "status", "mime_type", "size", "created_at"]
    list_filter = ["source", "status"]
    list_select_related = ["tenant"]
    search_fields = ["=meta_id", "tenant__name"]
    fields = [*list_display, "number", "attempts", "due_at", "failure"]
