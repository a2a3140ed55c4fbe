from uuid import UUID

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from apps.contacts import editing, keywords, listing, suppression
from apps.contacts.models import Suppression
from apps.contacts.views import forms
from apps.contacts.views.base import contacts_page, managers_page, posted
from apps.core.forms import FilterForm, refusals_on
from apps.core.paging import page_of
from apps.tenants.pages import PageRequest


@contacts_page
def suppression_list(request: PageRequest) -> HttpResponse:
    tenant_id = request.tenant.id
    if request.method == "POST":
        values = posted(forms.SuppressionForm(request.POST))
        editing.suppress_by_hand(tenant_id=tenant_id, actor=request.actor, **values)
        messages.success(request, _("Messages to this person are stopped."))
        return redirect("contacts-suppressions")

    filters, rules = FilterForm(request.GET), Suppression.objects.none()
    filters.fields["q"].label = _("Whole phone number or user id")
    address = filters.chosen.get("q", "")
    with refusals_on(filters):
        rules = listing.suppressions_of(tenant_id=tenant_id, now=timezone.now(), address=address)
    page = page_of(rules, cursor=request.GET.get("cursor"))
    listing.add_contacts(page.rows, tenant_id=tenant_id)
    words = keywords.keywords_of(tenant_id=tenant_id)
    context = {
        "filters": filters,
        "page": page,
        "words": words,
        "form": forms.SuppressionForm(),
        "keywords_form": forms.KeywordsForm(initial=vars(words)),
    }
    return render(request, "contacts/suppressions.html", context)


@require_POST
@managers_page
def lift(request: PageRequest, id: UUID) -> HttpResponse:
    rules = suppression.in_force(tenant_id=request.tenant.id, now=timezone.now())
    rule = get_object_or_404(rules, id=id)
    editing.lift_by_hand(tenant_id=request.tenant.id, rule=rule, actor=request.actor)
    messages.success(request, _("The suppression was lifted."))
    return redirect("contacts-suppressions")


@require_POST
@managers_page
def set_keywords(request: PageRequest) -> HttpResponse:
    stored = keywords.keywords_of(tenant_id=request.tenant.id)
    words = {"stop": stored.stop, "start": stored.start}
    form = forms.KeywordsForm(request.POST, initial=words)
    posted(form)
    words = words | form.changes
    keywords.set_keywords(tenant_id=request.tenant.id, actor=request.actor, **words)
    messages.success(request, _("Stop and start words saved."))
    return redirect("contacts-suppressions")
