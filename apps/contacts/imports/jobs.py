"""An import's life: uploaded, perhaps reviewed, started, ended."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from typing import Any
from uuid import UUID

import phonenumbers
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.http import StreamingHttpResponse
from django.utils.translation import gettext as _

from apps.contacts import groups
from apps.contacts.imports import columns
from apps.contacts.imports.columns import FIELD, Role
from apps.contacts.imports.errors import unreadable
from apps.contacts.imports.tables import Table, open_table
from apps.contacts.models import ContactList, CustomField, Import, Label
from apps.contacts.text import tidy
from apps.core import exports, storage
from apps.core.errors import Conflict, InvalidRequest, TooLarge
from apps.core.workers import wake
from apps.events import outbox
from apps.tenants import audit

Status = Import.Status


def receive_file(
    *,
    tenant_id: UUID,
    file: UploadedFile,
    actor: audit.Actor,
    default_country: str = "",
    label: str = "",
    list_name: str = "",
    encoding: str = "",
    phone_column: str = "",
    review: bool = False,
) -> Import:
    """Check and keep a file, and start on it unless its columns are to be reviewed first."""
    check_size(file.size or 0)
    job = Import(
        tenant_id=tenant_id,
        status=Status.DRAFT,
        file_name=tidy(file.name or "")[:255],
        actor_name=actor.name,
    )
    _set_options(job, default_country=default_country, label=label, list_name=list_name)
    assert file.file is not None
    with open_table(file.file, encoding=encoding, country=job.default_country) as table:
        job.encoding, job.headings, job.total_rows = (
            table.encoding,
            table.headings,
            table.count_rows(),
        )
        job.columns = guess_columns(table, phone_column, insist=not review)
    if not job.total_rows:
        raise unreadable(_("The file has headings but no contacts under them."))
    if not review:
        _accept(job, actor)
    job.path, job.file_key = storage.save_file(f"imports/{tenant_id}", file.chunks())
    job.save()
    return job


def check_size(size: int) -> None:
    if size > settings.IMPORT_MAX_BYTES:
        limit = settings.IMPORT_MAX_BYTES // 2**20
        raise TooLarge(_("The file is over %s MB. Split it into smaller files.") % limit)


def start_import(
    *, job: Import, actor: audit.Actor, roles: Sequence[str] | None = None, **options: str
) -> Import:
    """Start one that was awaiting review. `options` are those of `receive_file` that may change."""
    job = Import.objects.select_for_update().get(id=job.id)
    if job.status != Status.DRAFT:
        raise Conflict(_("This import has already been started or cancelled."))
    _set_options(job, **options)
    job.columns = list(job.columns if roles is None else roles)
    _accept(job, actor)
    job.save()
    return job


def cancel_import(*, job: Import, now: datetime) -> Import:
    """The rows imported so far stay."""
    if not (ended := end_import(job_id=job.id, failure=_("The import was cancelled."), now=now)):
        raise Conflict(_("This import has already ended."))
    return ended


def end_import(*, job_id: UUID, failure: str = "", now: datetime) -> Import | None:
    """Mark it done or failed, and remove its file. None if it had ended before."""
    job = Import.objects.select_for_update().get(id=job_id)
    if job.finished_at:
        return None
    transaction.on_commit(partial(storage.delete_file, job.path), robust=True)
    was_draft = job.status == Status.DRAFT
    job.status = Status.FAILED if failure else Status.DONE
    job.failure, job.finished_at, job.path, job.file_key = failure, now, "", b""
    job.save()
    if not was_draft:
        announce(job, f"import.{job.status}")
    return job


def announce(job: Import, event_type: str) -> None:
    names = ("id", "status", "file_name", "total_rows", "created", "updated", "rejected")
    data = {name: getattr(job, name) for name in names} | {"failure": job.failure or None}
    outbox.emit([outbox.NewEvent(job.tenant_id, event_type, data)])


@contextmanager
def table_of(job: Import) -> Iterator[Table]:
    try:
        file = storage.open_file(job.path, job.file_key)
    except FileNotFoundError:
        raise unreadable(_("The uploaded file is no longer in storage. Upload it again.")) from None
    with file, open_table(file, encoding=job.encoding) as table:
        yield table


def export_rejected(job: Import) -> StreamingHttpResponse:
    """The rows as they were, with the cause beside each. Once mended, the file imports as it is."""

    def to_rows(batch: list[Any]) -> Iterator[list[Any]]:
        return ([rejected.row, rejected.message, *rejected.cells] for rejected in batch)

    headings = [heading or role for heading, role in zip(job.headings, job.columns, strict=True)]
    return exports.csv_response(
        filename="rejected.csv",
        header=["Rejected row", "Rejected because", *headings],
        rows=exports.in_batches(
            job.rejected_rows, to_rows, tenant_id=job.tenant_id, order_by="row"
        ),
    )


def _set_options(
    job: Import,
    *,
    default_country: str | None = None,
    label: str | None = None,
    list_name: str | None = None,
) -> None:
    if default_country is not None:
        job.default_country = default_country.strip().upper()
        if job.default_country not in ("", *phonenumbers.SUPPORTED_REGIONS):
            raise InvalidRequest.about(
                "default_country", _("Use a two-letter code, such as IN or GB.")
            )
    if label is not None:
        job.label = label and groups.clean_name(Label, label, field="label")
    if list_name is not None:
        job.list_name = list_name and groups.clean_name(ContactList, list_name, field="list")


def guess_columns(table: Table, phone_column: str, *, insist: bool) -> list[str]:
    headings = table.headings
    if phone_column:
        wanted = tidy(phone_column).lower()
        found = [i for i, text in enumerate(headings) if wanted in (text.lower(), str(i + 1))][:1]
        if not found:
            raise InvalidRequest.about("phone_column", _("Give a column's heading, or its number."))
    else:
        found = table.phone_candidates()
    if insist and len(found) > 1:
        names = " and ".join(
            f"“{headings[i]}”" if headings[i] else _("column %(number)s") % {"number": i + 1}
            for i in found
        )
        raise unreadable(
            _(
                "It is ambiguous which phone numbers to use: %s have some. Remove all but "
                "one column, or name it in `phone_column`."
            )
            % names
        )
    roles = columns.guess_roles(headings, table.sample, found[0] if found else None)
    if not any(headings):
        others = [
            i for i in range(len(roles)) if i not in found and any(r[i] for r in table.sample)
        ]
        if len(others) == 1:
            roles[others[0]] = Role.NAME.value
        elif others and insist:
            raise unreadable(_("The columns have no headings. Add a first row such as: phone,name"))
    return roles


def _accept(job: Import, actor: audit.Actor) -> None:
    roles = job.columns
    if len(roles) != len(job.headings) or not all(
        role in Role.values or role.startswith(FIELD) for role in roles
    ):
        raise InvalidRequest.about(
            "columns",
            _("Give each of the %(headings)s columns one of %(choices)s, or %(field)s and a name.")
            % {"headings": len(job.headings), "choices": ", ".join(Role.values), "field": FIELD},
        )
    if not {Role.PHONE, Role.USER_ID} & set(roles):
        raise unreadable(
            _("No column of phone numbers was found. Give it the heading “phone”, or choose it.")
        )
    names = [role.removeprefix(FIELD) for role in roles if role.startswith(FIELD)]
    fields = iter(
        groups.ensure_groups(CustomField, tenant_id=job.tenant_id, names=names, field="columns")
    )
    job.columns = [FIELD + next(fields).name if role.startswith(FIELD) else role for role in roles]
    single = [role for role in job.columns if role not in (Role.LABELS, Role.LISTS, Role.IGNORE)]
    if twice := next((role for role in single if single.count(role) > 1), None):
        raise InvalidRequest.about("columns", _("Two columns are read as %s. Change one.") % twice)
    for model, field, name in ((Label, "label", job.label), (ContactList, "list", job.list_name)):
        if name:
            groups.ensure_groups(model, tenant_id=job.tenant_id, names=[name], field=field)
    job.status = Status.PENDING
    audit.record(action="import.started", actor=actor, tenant_id=job.tenant_id, id=job.id)
    wake("apps.contacts.tasks.run_import", id=str(job.id))
