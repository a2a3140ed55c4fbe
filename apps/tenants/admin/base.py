import secrets
from typing import Any

from django.db.models import ForeignKey, Q, QuerySet, UUIDField
from django.http import HttpRequest
from unfold.admin import ModelAdmin

from apps.core.edit_forms import EditForm
from apps.core.search import id_matches
from apps.tenants.submissions import once_per_form


class ConsoleAdmin(ModelAdmin):
    """Ignores a resubmitted add form, and saves only the fields that the user changed."""

    change_form_before_template = "admin/form_id.html"
    # If true, a POST runs without a transaction around it.
    calls_outside = False

    def get_form(self, request: HttpRequest, obj: Any = None, *args: Any, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, *args, **kwargs)
        return form if obj is None else type(form.__name__, (EditForm, form), {})

    def get_search_results(self, request: HttpRequest, rows: QuerySet, words: str) -> Any:
        """Also search by the row's id or its tenant's id, in full or in short form."""
        found, duplicates = super().get_search_results(request, rows, words)
        ids = Q()
        for field in self.opts.concrete_fields:
            stored = field.target_field if isinstance(field, ForeignKey) else field
            if (field.primary_key or field.name == "tenant") and isinstance(stored, UUIDField):
                ids |= id_matches(words, field.attname)
        return found | rows.filter(ids) if ids else found, duplicates

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> Any:
        context = {"form_id": secrets.token_hex(16), **(extra_context or {})}
        add = once_per_form(super().add_view, calls_outside=self.calls_outside)
        return add(request, form_url, context)


class ReadOnlyAdmin(ConsoleAdmin):
    """For rows that only services write. Custom actions use the "act" permission."""

    ordering = ["-id"]
    list_per_page = 50
    show_full_result_count = False

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    def has_act_permission(self, request: HttpRequest, object_id: str = "") -> bool:
        return super().has_change_permission(request)
