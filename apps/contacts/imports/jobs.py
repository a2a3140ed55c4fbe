"""An import's lifecycle: uploaded, optionally reviewed, started, ended."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from uuid import UUID

import phonenumbers
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.contacts import groups
from apps.contacts.imports import mapping, rejected_file
from apps.contacts.imports.columns import REPEATABLE, Role
from apps.contacts.imports.errors import unreadable
from apps.contacts.imports.headings import FIELD
from apps.contacts.imports.tables import Table, open_table
from apps.contacts.models import ContactList, CustomField, Import, Label
from apps.contacts.text import tidy
from apps.core import storage
from apps.core.errors import Conflict, InvalidRequest, TooLarge
from apps.core.scope import tenant_scope
from apps.core.workers import enqueue_on_commit
from apps.events import outbox
from apps.tenants import audit

Status = Import.Status

RUN_TASK = "apps.contacts.tasks.resume_imports"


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
    """Check and store a file, and start the import unless its columns are to be reviewed first."""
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
        job.encoding, job.headings = table.encoding, table.headings
        job.total_rows = table.count_rows()
        if not job.total_rows:
            raise unreadable(_("The file has headings but no contacts under them."))
        origin = rejected_file.origin_of(table, tenant_id=tenant_id)
        job.columns = mapping.guess_columns(table, phone_column, insist=not (review or origin))
        if origin:
            job.default_country = job.default_country or origin.default_country
            job.label, job.list_name = job.label or origin.label, job.list_name or origin.list_name
            if not phone_column:
                job.columns = rejected_file.inherit_roles(origin, job.headings, job.columns)
        job.warnings = mapping.questions(table, job.columns) + mapping.warnings(table, job.columns)
        if not review:
            _refuse_questions(table, job.columns)
            _check_columns(job, table)
    job.path, job.file_key = storage.save_file(f"imports/{tenant_id}", file.chunks())
    try:
        with tenant_scope(tenant_id):
            if not review:
                _accept(job, table, actor)
            job.save()
    except Exception:
        storage.delete_file(job.path)
        raise
    return job


def check_size(size: int) -> None:
    if size > settings.IMPORT_MAX_BYTES:
        limit = settings.IMPORT_MAX_BYTES // 2**20
        raise TooLarge(_("The file is over %s MB. Split it into smaller files.") % limit)


def start_import(
    *, job: Import, actor: audit.Actor, roles: Sequence[str] | None = None, **options: str
) -> Import:
    """Start an import that awaits review. `options` override those given to `receive_file`."""
    _require_draft(job)
    _set_options(job, **options)
    job.columns = list(job.columns if roles is None else roles)
    with table_of(job) as table:
        _check_columns(job, table)
    with tenant_scope(job.tenant_id):
        _require_draft(Import.objects.select_for_update().get(id=job.id))
        _accept(job, table, actor)
        job.save()
    return job


def _require_draft(job: Import) -> None:
    if job.status != Status.DRAFT:
        raise Conflict(_("This import has already been started or cancelled."))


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
        emit_event(job, f"import.{job.status}")
    return job


def emit_event(job: Import, event_type: str) -> None:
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


def _refuse_questions(table: Table, roles: Sequence[str]) -> None:
    if questions := mapping.questions(table, roles):
        advice = _(
            "Upload the file with `review=true`, and give `columns` when you start it. Or head "
            "such a column “opt-in”, “opt-out”, or “field:” and a name."
        )
        raise unreadable(" ".join([*questions, advice]))


def _check_columns(job: Import, table: Table) -> None:
    roles = job.columns
    if len(roles) != len(job.headings) or not all(
        role in Role.values or role.startswith(FIELD) for role in roles
    ):
        raise InvalidRequest.about(
            "columns",
            _("Give each of the %(headings)s columns one of %(choices)s, or %(field)s and a name.")
            % {"headings": len(job.headings), "choices": ", ".join(Role.values), "field": FIELD},
        )
    if questions := mapping.questions(table, roles):
        raise InvalidRequest.about("columns", " ".join(questions))
    if not {Role.PHONE, Role.USER_ID} & set(roles):
        raise unreadable(
            _("No column of phone numbers was found. Give it the heading “phone”, or choose it.")
        )
    job.columns = [_with_clean_name(role) for role in roles]
    single = [role for role in job.columns if role not in REPEATABLE]
    if twice := next((role for role in single if single.count(role) > 1), None):
        raise InvalidRequest.about("columns", _("Two columns are read as %s. Change one.") % twice)
    job.warnings = mapping.warnings(table, job.columns)


def _accept(job: Import, table: Table, actor: audit.Actor) -> None:
    """Reads only the table's first values, which stay in memory after it is closed."""
    # The field of a column that begins empty is created once a row has a value for it.
    names = [
        role.removeprefix(FIELD)
        for role, values in zip(job.columns, table.values, strict=True)
        if values and role.startswith(FIELD)
    ]
    groups.ensure_groups(CustomField, tenant_id=job.tenant_id, names=names, field="columns")
    for model, field, name in ((Label, "label", job.label), (ContactList, "list", job.list_name)):
        if name:
            groups.ensure_groups(model, tenant_id=job.tenant_id, names=[name], field=field)
    job.status, job.leased_until = Status.PENDING, timezone.now()
    audit.record(action="import.started", actor=actor, tenant_id=job.tenant_id, id=job.id)
    enqueue_on_commit(RUN_TASK)


def _with_clean_name(role: str) -> str:
    if not role.startswith(FIELD):
        return role
    return FIELD + groups.clean_name(CustomField, role.removeprefix(FIELD), field="columns")
