from uuid import UUID

from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from apps.contacts.imports import jobs, preview, rejected_file
from apps.contacts.models import Import
from apps.contacts.views import import_forms
from apps.contacts.views.base import contacts_page, managers_page
from apps.core.forms import refusals_on
from apps.core.paging import page_of
from apps.core.scope import tenant_scope
from apps.tenants.pages import PageRequest, tenant_page
from apps.tenants.permissions import Permission

_REJECTED_SHOWN = 50


@contacts_page
def import_list(request: PageRequest) -> HttpResponse:
    filters = import_forms.ImportFilters(request.GET)
    chosen = filters.chosen
    found = Import.objects.filter(file_name__icontains=chosen.pop("q", ""), **chosen)
    page = page_of(found, cursor=request.GET.get("cursor"))
    return render(request, "contacts/imports.html", {"filters": filters, "page": page})


@tenant_page(Permission.CONTACTS, calls_outside=True)
def upload(request: PageRequest) -> HttpResponse:
    form = import_forms.UploadForm(request.POST or None, request.FILES or None)
    if form.is_valid():
        with refusals_on(form, atomic=False):
            job = jobs.receive_file(
                tenant_id=request.tenant.id, actor=request.actor, review=True, **form.cleaned_data
            )
            return redirect(job)
    return render(request, "contacts/upload.html", {"form": form})


@tenant_page(Permission.READ, to_change=Permission.CONTACTS, reads_files=True)
def import_detail(request: PageRequest, id: UUID) -> HttpResponse:
    job = get_object_or_404(Import, id=id)
    if job.status == Import.Status.DRAFT:
        return _review(request, job)
    context = {"job": job, "rejected": job.rejected_rows[:_REJECTED_SHOWN]}
    with tenant_scope(job.tenant_id):
        return render(request, "contacts/import.html", context)


def _review(request: PageRequest, job: Import) -> HttpResponse:
    """Changing a choice posts the form to refresh the preview. Only the start button imports."""
    form = import_forms.ReviewForm(request.POST or None, job=job)
    if form.is_valid() and "start" in request.POST:
        options = {name: form.cleaned_data[name] for name in form.base_fields}
        with refusals_on(form, atomic=False):
            return redirect(
                jobs.start_import(job=job, actor=request.actor, roles=form.roles(), **options)
            )
    country = form.cleaned_data.get("default_country", "") if form.is_bound else job.default_country
    seen = preview.preview_import(job=job, roles=form.roles(), country=country)
    context = {
        "job": job,
        "form": form,
        "columns": zip(form.column_fields(), seen.examples, strict=False),
        "preview": seen,
    }
    return render(request, "contacts/review.html", context)


@require_POST
@managers_page
def cancel(request: PageRequest, id: UUID) -> HttpResponse:
    return redirect(jobs.cancel_import(job=get_object_or_404(Import, id=id), now=timezone.now()))


@contacts_page
def rejected_rows(request: PageRequest, id: UUID) -> StreamingHttpResponse:
    return rejected_file.export_rejected(get_object_or_404(Import, id=id))
