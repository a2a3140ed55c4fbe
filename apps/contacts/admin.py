from django.contrib import admin

from apps.contacts.models import Import
from apps.tenants.admin.base import ReadOnlyAdmin


@admin.register(Import)
class ImportAdmin(ReadOnlyAdmin):
    list_display = ["file_name", "tenant", "status", "created", "updated", "rejected", "created_at"]
    list_filter = ["status"]
    list_select_related = ["tenant"]
    search_fields = ["file_name", "tenant__name"]
    fields = [*list_display, "total_rows", "last_row", "attempts", "failure", "finished_at"]
