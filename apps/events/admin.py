from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from unfold.decorators import display

from apps.events import alerts, emails
from apps.events.models import Alert, Email
from apps.tenants.admin.base import ReadOnlyAdmin
from apps.tenants.admin.columns import status_column


class ReaderFilter(admin.SimpleListFilter):
    title = _("reader")
    parameter_name = "reader"

    def lookups(self, request: HttpRequest, model_admin: object) -> list[tuple[str, str]]:
        return [("staff", str(_("Staff"))), ("tenant", str(_("Tenants")))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Alert]) -> QuerySet[Alert]:
        return queryset.filter(tenant__isnull=self.value() == "staff") if self.value() else queryset


@admin.register(Alert)
class AlertAdmin(ReadOnlyAdmin):
    list_display = ["title", "state", "reader", "about", "kind", "created_at"]
    list_filter = [ReaderFilter, "status"]
    list_select_related = ["about"]
    search_fields = ["title", "kind", "about__name"]
    fields = ["title", "body", "page", "status", "about", "kind", "created_at", "cleared_at"]
    actions = ["clear"]

    @status_column(_("status"), {"active": "warning", "news": "info"})
    def state(self, alert: Alert) -> tuple[str, str]:
        return alert.status, alert.get_status_display()

    @display(description=_("reader"))
    def reader(self, alert: Alert) -> str:
        return str(_("Tenant") if alert.tenant_id else _("Staff"))

    @display(description=_("link"))
    def page(self, alert: Alert) -> str:
        return format_html('<a href="{0}">{0}</a>', alert.link) if alert.link else "-"

    @admin.action(description=_("Clear, so that the cause is reported anew"), permissions=["act"])
    def clear(self, request: HttpRequest, selected: QuerySet[Alert]) -> None:
        count = alerts.clear(selected, now=timezone.now())
        self.message_user(request, _("Alerts cleared: %(count)d.") % {"count": count})


@admin.register(Email)
class EmailAdmin(ReadOnlyAdmin):
    list_display = ["recipient", "alert", "state", "attempts", "error", "created_at"]
    list_filter = ["status"]
    list_select_related = ["alert"]
    search_fields = ["recipient", "alert__title"]
    actions = ["retry"]

    @status_column(_("status"), {"sent": "success", "failed": "danger"})
    def state(self, email: Email) -> tuple[str, str]:
        return email.status, email.get_status_display()

    @admin.action(description=_("Send failed emails again"), permissions=["act"])
    def retry(self, request: HttpRequest, selected: QuerySet[Email]) -> None:
        count = emails.retry_failed(selected, now=timezone.now())
        self.message_user(request, _("Emails queued again: %(count)d.") % {"count": count})
