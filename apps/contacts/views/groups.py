from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from apps.contacts import audiences, groups
from apps.contacts.filters import Condition, description_of_query
from apps.contacts.models import ContactList, CustomField, Label, SavedAudience
from apps.contacts.text import caseless
from apps.contacts.views import forms
from apps.contacts.views.base import contacts_page, managers_page, posted
from apps.core.folding import has_words
from apps.core.forms import FilterForm
from apps.core.paging import page_of
from apps.tenants.pages import PageRequest


@dataclass(frozen=True)
class Kind:
    model: Any
    # The filter of the contact list that shows a group's contacts.
    parameter: str
    title: Any
    about: Any
    add: Any
    none_yet: Any
    on_delete: Any
    form: type[forms.GroupForm] = forms.GroupForm


KINDS = {
    "labels": Kind(
        Label,
        "label",
        _("Labels"),
        _("Mark contacts with what you know about them, then send to a label."),
        _("New label"),
        _("No labels yet"),
        _("The label is taken off every contact. The contacts stay."),
        forms.LabelForm,
    ),
    "lists": Kind(
        ContactList,
        "list",
        _("Lists"),
        _("Fixed sets of contacts, filled by hand or by an import."),
        _("New list"),
        _("No lists yet"),
        _("The list is deleted. Its contacts stay."),
    ),
    "audiences": Kind(
        SavedAudience,
        "audience",
        _("Audiences"),
        _("Filters on your contacts, saved and worked out afresh each time."),
        None,
        _("No saved audiences yet"),
        _("The audience is deleted. Its contacts stay."),
    ),
    "fields": Kind(
        CustomField,
        "field",
        _("Fields"),
        _("Your own facts about a contact, for filters and a template's variables."),
        _("New field"),
        _("No custom fields yet"),
        _("Every contact loses its value for this field. This cannot be undone."),
    ),
}


@contacts_page
def group_list(request: PageRequest, slug: str) -> HttpResponse:
    kind, tenant_id = KINDS[slug], request.tenant.id
    if request.method == "POST":
        values = posted(kind.form(request.POST))
        if kind.model is SavedAudience:
            group = audiences.save_audience(
                tenant_id=tenant_id,
                description=description_of_query(request.GET),
                audience=groups.by_name(SavedAudience, tenant_id).get(caseless(values["name"])),
                **values,
            )
        else:
            group = groups.create_group(kind.model, tenant_id=tenant_id, **values)
        messages.success(request, _("“%s” saved.") % group)
        return redirect(f"contacts-{slug}")

    filters = FilterForm(request.GET)
    found = kind.model.objects.filter(has_words("name", filters.chosen.get("q", "")))
    page = page_of(found, cursor=request.GET.get("cursor"))
    is_counted = kind.model in (Label, ContactList)
    # Counting reads every contact, so the page loads first and fetches the counts with htmx.
    if is_counted and request.headers.get("HX-Request"):
        members = groups.count_members(kind.model, tenant_id=tenant_id)
        counts = [(group, members.get(group.id, 0)) for group in page.rows]
        return render(request, "contacts/members.html", {"counts": counts})
    context = {
        "slug": slug,
        "kind": kind,
        "filters": filters,
        "page": page,
        "rows": [_row(slug, group) for group in page.rows],
        "is_counted": is_counted,
        "form": kind.form(),
    }
    return render(request, "contacts/groups.html", context)


def _row(slug: str, group: Any) -> dict[str, Any]:
    kind = KINDS[slug]
    query = {kind.parameter: group.name} | ({"test": Condition.PRESENT} if slug == "fields" else {})
    return {
        "group": group,
        "summary": slug == "audiences"
        and audiences.describe_audience(tenant_id=group.tenant_id, description=group.description),
        "contacts_url": reverse("contacts-list", query=query),
        "change_url": reverse(f"contacts-{slug}-change", args=[group.id]),
        "delete_url": reverse(f"contacts-{slug}-delete", args=[group.id]),
        "form": kind.form(initial=vars(group), auto_id=f"{group.id.hex}_%s"),
    }


@require_POST
@managers_page
def change_group(request: PageRequest, slug: str, id: UUID) -> HttpResponse:
    kind = KINDS[slug]
    group = get_object_or_404(kind.model.objects.select_for_update(no_key=True), id=id)
    group = groups.change_group(group, **posted(kind.form(request.POST, initial=vars(group))))
    messages.success(request, _("“%s” saved.") % group)
    return redirect(f"contacts-{slug}")


@require_POST
@managers_page
def delete_group(request: PageRequest, slug: str, id: UUID) -> HttpResponse:
    group = get_object_or_404(KINDS[slug].model, id=id)
    groups.delete_group(group, actor=request.actor)
    messages.success(request, _("“%s” deleted.") % group)
    return redirect(f"contacts-{slug}")
