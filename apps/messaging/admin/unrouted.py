from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelect
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _
from unfold.admin import ModelAdmin
from unfold.decorators import display

from apps.core import json_utils
from apps.messaging.inbound import assigning
from apps.messaging.models import Quota, UnroutedMessage
from apps.tenants import audit
from apps.tenants.models import Tenant


class AssignmentForm(forms.ModelForm):
    tenant = forms.ModelChoiceField(
        Tenant.objects.filter(plan=Tenant.Plan.SHARED),
        label=_("Assign to"),
        # The admin's tenant search serves any field that points to a tenant.
        widget=AutocompleteSelect(Quota._meta.get_field("tenant"), admin.site),
        help_text=_("Saving puts the message in this tenant's inbox, for good."),
        error_messages={"invalid_choice": _("Choose a tenant on the shared plan.")},
    )


@admin.register(UnroutedMessage)
class UnroutedMessageAdmin(ModelAdmin):
    """Saving one assigns it, and deleting one discards it."""

    form = AssignmentForm
    ordering = ["id"]
    list_display = ["excerpt", "number", "candidate_names", "created_at"]
    list_select_related = ["number"]
    list_per_page = 25
    search_fields = ["number__display_phone_number", "number__meta_id"]
    readonly_fields = ["text", "sender", "number", "created_at", "candidate_names"]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [*self.readonly_fields, *(["tenant"] if self.has_change_permission(request) else [])]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **options: Any
    ) -> HttpResponse:
        context["show_save_and_continue"] = False
        return super().render_change_form(request, context, *args, **options)

    def save_model(
        self, request: HttpRequest, obj: UnroutedMessage, form: Any, change: bool
    ) -> None:
        # Another staff member may be assigning this message at the same time.
        if UnroutedMessage.objects.select_for_update().filter(id=obj.id):
            tenant, actor = form.cleaned_data["tenant"], audit.Actor.of(request.user)
            assigning.assign(unrouted=obj, tenant=tenant, actor=actor, now=timezone.now())
            self.message_user(request, _("The message is in the inbox of %s.") % tenant)

    def response_change(self, request: HttpRequest, obj: UnroutedMessage) -> HttpResponse:
        return redirect("admin:messaging_unroutedmessage_changelist")

    def delete_model(self, request: HttpRequest, obj: UnroutedMessage) -> None:
        assigning.discard([obj.id])

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[UnroutedMessage]) -> None:
        assigning.discard([unrouted.id for unrouted in queryset])

    @display(description=_("message"))
    def text(self, unrouted: UnroutedMessage) -> str:
        inbound = assigning.inbound_message_of(unrouted)
        caption = json_utils.text(inbound.object, "caption", limit=1024)
        return inbound.text or f"({inbound.type}) {caption}".strip()

    @display(description=_("message"))
    def excerpt(self, unrouted: UnroutedMessage) -> str:
        return Truncator(self.text(unrouted)).chars(80)

    @display(description=_("from"))
    def sender(self, unrouted: UnroutedMessage) -> str:
        inbound = assigning.inbound_message_of(unrouted)
        return f"{inbound.profile_name} {inbound.address}".strip()

    @display(description=_("recently wrote to them"))
    def candidate_names(self, unrouted: UnroutedMessage) -> Any:
        tenants = Tenant.objects.filter(id__in=unrouted.candidates).order_by("name")
        return ", ".join(tenant.name for tenant in tenants) or _("Nobody")
