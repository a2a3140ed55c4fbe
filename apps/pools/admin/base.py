"""What the finance console's screens share: no direct edits, and forms that ask twice."""

from collections.abc import Callable
from functools import partial
from typing import Any
from uuid import UUID

from django import forms
from django.contrib.admin.utils import unquote
from django.db import transaction
from django.db.models import Model
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django_stubs_ext import StrOrPromise
from unfold import widgets
from unfold.decorators import display

from apps.core.forms import refusals_on
from apps.core.templatetags.formats import money
from apps.pools.models import Pool
from apps.tenants.admin.base import ConsoleAdmin, ReadOnlyAdmin
from apps.tenants.audit import Actor, differences, record

MOVE_MONEY = ["move_money"]

Table = dict[str, list[Any]]


def money_column(name: str, label: StrOrPromise, **options: Any) -> Any:
    """An admin column or read-only field that shows an amount as the dashboard does."""
    return display(lambda admin, row: money(getattr(row, name)), description=label, **options)


class ConsoleForm(forms.Form):
    """Gives plain fields the admin's look."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for field in self.fields.values():
            if isinstance(field.widget, forms.Select):
                field.widget.attrs["class"] = " ".join(widgets.SELECT_CLASSES)
            elif not isinstance(field.widget, forms.FileInput):
                field.widget.attrs["class"] = " ".join(widgets.INPUT_CLASSES)


class ReasonForm(ConsoleForm):
    reason = forms.CharField(max_length=500, help_text="The tenant can read it.")


class BooksAdmin(ReadOnlyAdmin):
    """Rows that only services write."""

    # A method, because unfold checks a permission's dotted name against the database at start-up.
    def has_move_money_permission(self, request: HttpRequest, object_id: str = "") -> bool:
        return request.user.has_perm("pools.move_money")

    def find(self, request: HttpRequest, object_id: str) -> Any:
        if (found := self.get_object(request, unquote(object_id))) is None:
            raise Http404
        return found

    def url_of(self, row: Model) -> str:
        return reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_change", args=[row.pk])

    def ask(self, request: HttpRequest, **context: Any) -> HttpResponse:
        context = {**self.admin_site.each_context(request), "opts": self.opts, **context}
        return render(request, "admin/finance/form.html", context)

    def ask_twice(
        self,
        request: HttpRequest,
        *,
        about: Model,
        tenant_id: UUID,
        title: StrOrPromise,
        form: type[forms.Form],
        service: Callable[..., object],
        warning: StrOrPromise,
        initial: dict[str, Any] | None = None,
    ) -> HttpResponse:
        """Ask for a service's arguments, show what it would do to the pool, then do it."""
        bound = form(request.POST if request.method == "POST" else None, initial=initial)
        page = {"title": title, "form": bound, "back": self.url_of(about)}
        if bound.is_valid() and "edit" not in request.POST:
            now = timezone.now()
            call = partial(service, actor=Actor.of(request.user), now=now, **bound.cleaned_data)
            with refusals_on(bound):
                if "confirmed" in request.POST:
                    call()
                    self.message_user(request, _("Done: %s.") % title)
                    return redirect(self.url_of(about))
                return self.ask(
                    request, **page, table=_rehearse(call, tenant_id), warning=warning, final=True
                )
        return self.ask(request, **page)


class AuditedAdmin(ConsoleAdmin):
    """Reference data that finance edits in place. Each change leaves an audit record."""

    audit_subject: str
    actions = None

    def save_model(self, request: HttpRequest, obj: Model, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        changed = differences(form.initial, form.changes) if change else {}
        self._record(request, obj, "changed" if change else "added", **changed)

    def delete_model(self, request: HttpRequest, obj: Model) -> None:
        self._record(request, obj, "removed")
        super().delete_model(request, obj)

    def _record(self, request: HttpRequest, row: Model, verb: str, **changed: Any) -> None:
        action, values = f"{self.audit_subject}.{verb}", forms.model_to_dict(row)
        record(action=action, actor=Actor.of(request.user), tenant_id=None, **values, **changed)


def _rehearse(call: Callable[[], object], tenant_id: UUID) -> Table:
    """Really make the change and undo it, so that the preview cannot differ from the act."""
    before = Pool.objects.get(pk=tenant_id)
    with transaction.atomic():
        call()
        after = Pool.objects.get(pk=tenant_id)
        transaction.set_rollback(True)
    labels = {
        "monthly_allowance": _("Monthly allowance"),
        "allowance": _("Allowance left"),
        "top_up": _("Top-up"),
        "postpaid_limit": _("Postpaid limit"),
        "postpaid_used": _("Postpaid used"),
        "balance": _("Balance"),
        "available": _("Available"),
        "cycle_ends_on": _("Next cycle begins"),
    }
    rows = []
    for name, label in labels.items():
        old, new = getattr(before, name), getattr(after, name)
        show = str if name == "cycle_ends_on" else money
        if new != old or name in ("balance", "available"):
            rows.append([label, show(old), show(new)])
    return {"headers": [_("Figure"), _("Now"), _("Afterwards")], "rows": rows}
