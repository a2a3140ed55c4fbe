from django.contrib import admin

from apps.contacts.models import Import
from apps.events.admin import LogAdmin


@admin.register(Import)
class ImportAdmin(LogAdmin):
    list_display = ["file_name", "tenant", "status", "created", "updated", "rejected", "created_at"]
    list_filter = ["status"]
    list_select_related = ["tenant"]
    search_fields = ["file_name", "tenant__name"]
    fields = [*list_display, "total_rows", "last_row", "attempts", "failure", "finished_at"]
