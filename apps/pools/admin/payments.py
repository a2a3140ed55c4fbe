from functools import partial

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action

from apps.pools import top_up_requests
from apps.pools.admin.base import MOVE_MONEY, BooksAdmin, ReasonForm, money_column
from apps.pools.admin.forms import TopUpForm
from apps.pools.models import Deduction, TopUpRequest
from apps.tenants.admin.columns import status_column

_WHILE_PENDING = [*MOVE_MONEY, "answer"]


@admin.register(TopUpRequest)
class TopUpRequestAdmin(BooksAdmin):
    list_display = ["tenant", "asked", "state", "note", "created_at"]
    list_filter = ["status"]
    list_select_related = ["tenant"]
    search_fields = ["tenant__name", "note", "answer"]
    actions_detail = ["confirm_form", "decline_form"]
    fields = [
        ("tenant", "asked", "status"),
        ("requested_by", "note", "created_at"),
        ("received", "answer", "closed_at"),
    ]

    asked = money_column("amount", _("amount"), ordering="amount")
    received = money_column("credited", _("credited"))

    @status_column(_("status"), {"pending": "warning", "confirmed": "success"})
    def state(self, asked: TopUpRequest) -> tuple[str, str]:
        return asked.status, asked.get_status_display()

    def has_answer_permission(self, request: HttpRequest, object_id: str) -> bool:
        asked = self.get_object(request, object_id)
        return asked is not None and asked.status == TopUpRequest.Status.PENDING

    @action(description=_("Confirm payment"), url_path="confirm", permissions=_WHILE_PENDING)
    def confirm_form(self, request: HttpRequest, object_id: str) -> HttpResponse:
        asked = self.find(request, object_id)
        return self.ask_twice(
            request,
            about=asked,
            tenant_id=asked.tenant_id,
            title=_("Confirm the top-up of %s") % asked.tenant,
            form=TopUpForm,
            service=partial(
                top_up_requests.confirm_request, tenant_id=asked.tenant_id, id=asked.id
            ),
            warning=_("The tenant is told. Only an opposite adjustment can undo this."),
            initial={"amount": f"{asked.amount.normalize():f}"},
        )

    @action(description=_("Decline"), url_path="decline", permissions=_WHILE_PENDING)
    def decline_form(self, request: HttpRequest, object_id: str) -> HttpResponse:
        asked = self.find(request, object_id)
        return self.ask_twice(
            request,
            about=asked,
            tenant_id=asked.tenant_id,
            title=_("Decline the top-up of %s") % asked.tenant,
            form=ReasonForm,
            service=partial(
                top_up_requests.decline_request, tenant_id=asked.tenant_id, id=asked.id
            ),
            warning=_("The tenant is told the reason, and can ask again."),
        )


@admin.register(Deduction)
class DeductionAdmin(BooksAdmin):
    list_display = fields = ["code", "tenant", "amount_", "free", "reason", "created_at"]
    list_filter = ["free"]
    list_select_related = ["tenant"]
    search_fields = ["=code", "tenant__name"]

    amount_ = money_column("amount", _("amount"))
