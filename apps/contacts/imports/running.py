"""Running an import.

Each batch of rows is one transaction, which also advances the import's `last_row` by
compare-and-swap. So a worker that takes over starts at the next row, and a worker that was wrongly
presumed dead can write nothing more.
"""

import time
from collections.abc import Callable
from contextlib import closing
from datetime import datetime, timedelta
from functools import lru_cache
from uuid import UUID

from django.conf import settings
from django.db.models import F, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.contacts import groups
from apps.contacts.batch import ContactBatch, edit, set_consent
from apps.contacts.imports import jobs
from apps.contacts.imports.batches import Batches, Row
from apps.contacts.imports.entries import Entry, EntryReader
from apps.contacts.imports.errors import BadRow
from apps.contacts.imports.tables import Table
from apps.contacts.log import Origin
from apps.contacts.models import (
    Consent,
    ContactList,
    CustomField,
    Import,
    Label,
    RejectedRow,
    Source,
)
from apps.contacts.models.groups import Named
from apps.contacts.text import caseless
from apps.core import sql
from apps.core.errors import InvalidRequest, ServiceError, TooLarge
from apps.core.ids import first_id_at
from apps.core.jobs import JobQueue
from apps.core.pruning import delete_in_batches
from apps.core.scope import system_scope, tenant_scope
from apps.core.workers import stopping

Status = Import.Status
Ids = frozenset[UUID]

_NO_IDS: Ids = frozenset()
_MAX_ATTEMPTS = 5
_SLICE_SECONDS = 3
_DRAFT_LIFE = timedelta(days=1)


def run_import(*, job_id: UUID) -> None:
    """Run this import in the calling thread, unless another worker has it."""
    IMPORTS.run_one(job_id)


def _run_import(job_id: UUID) -> bool:
    """Returns whether the import has ended."""
    started = time.monotonic()
    if (job := _start(job_id)) is None:
        return False
    failure = ""
    if job.attempts > _MAX_ATTEMPTS:
        failure = _("The import kept stopping after row %s. Upload the file again.") % job.last_row
    else:
        try:
            with jobs.table_of(job) as table:
                run = _Run(job, table)
                with closing(Batches(table.rows(), run.reader, after=job.last_row)) as batches:
                    if not run.read(batches, started=started):
                        return False
        except (InvalidRequest, TooLarge) as refusal:
            failure = refusal.message
    with tenant_scope(job.tenant_id):
        jobs.end_import(job_id=job.id, failure=failure, now=timezone.now())
    return True


IMPORTS = JobQueue(
    name="import",
    task=jobs.RUN_TASK,
    rows=Import.objects.exclude(path="").filter(status__in=[Status.PENDING, Status.RUNNING]),
    due_field="leased_until",
    work=_run_import,
    lease=timedelta(seconds=settings.IMPORT_LEASE_SECONDS),
    threads=2,
    threads_per_tenant=1,
)


def clear_leftovers(*, now: datetime) -> None:
    """End drafts that were never reviewed, deleting their files, and delete old rejected rows."""
    drafts = Import.objects.exclude(path="").filter(status=Status.DRAFT)
    with system_scope():
        # Locked by the query, so that an import that is being started right now is not ended.
        for job in drafts.filter(created_at__lt=now - _DRAFT_LIFE).select_for_update():
            jobs.end_import(job_id=job.id, failure=_("It was not started within a day."), now=now)
    cutoff = now - timedelta(days=settings.IMPORT_REJECTED_DAYS)
    delete_in_batches(RejectedRow.objects.filter(id__lt=first_id_at(cutoff)))


def _lease_end() -> datetime:
    return timezone.now() + timedelta(seconds=settings.IMPORT_LEASE_SECONDS)


@system_scope()
def _start(job_id: UUID) -> Import | None:
    if job := IMPORTS.rows.filter(id=job_id).select_for_update(no_key=True).first():
        is_new = job.status == Status.PENDING
        job.status, job.attempts = Status.RUNNING, job.attempts + 1
        job.leased_until = _lease_end()
        job.save(update_fields=["status", "attempts", "leased_until"])
        if is_new:
            jobs.emit_event(job, "import.started")
    return job


class _Run:
    def __init__(self, job: Import, table: Table) -> None:
        self.job = job
        self.origin = Origin(Source.IMPORT.value, job.actor_name, job.id)
        self.reader = EntryReader(job.columns, country=job.default_country, values=table.values)
        self.known_fields: set[str] = set()
        self.label_ids = self._finder(Label, job.label)
        self.list_ids = self._finder(ContactList, job.list_name)
        # If a batch had only new contacts, the next probably needs no look-up.
        self.all_were_new = False

    def read(self, batches: Batches, *, started: float) -> bool:
        """False if it stopped early: cancelled, taken over, or giving way to another import."""
        turn_ends_at = None
        while (rows := batches.take()) is not None:
            if rows and turn_ends_at is None:
                # Resuming reads the file again up to the last row, so a turn must outlast that.
                now = time.monotonic()
                turn_ends_at = now + max(_SLICE_SECONDS, 3 * (now - started))
            elif stopping.is_set() or (
                turn_ends_at and time.monotonic() > turn_ends_at and self._others_wait()
            ):
                with tenant_scope(self.job.tenant_id):
                    self._still_ours().update(leased_until=timezone.now(), attempts=0)
                return False
            if not self._import(rows, read_ahead=batches.read_ahead):
                return False
        return True

    @system_scope()
    def _others_wait(self) -> bool:
        now = timezone.now()
        running = IMPORTS.rows.filter(leased_until__gt=now).values("tenant_id")
        return IMPORTS.due(now).exclude(tenant_id__in=running).exists()

    def _still_ours(self) -> QuerySet[Import]:
        job = self.job
        return Import.objects.filter(id=job.id, status=Status.RUNNING, last_row=job.last_row)

    def _import(self, rows: list[Row], *, read_ahead: Callable[[], None]) -> bool:
        job, entries, opt_outs, rejected = self.job, [], [], []
        for number, cells, entry in rows:
            try:
                if isinstance(entry, str):
                    raise BadRow(entry)
                self._ensure_fields(entry)
                entries.append((entry, self.label_ids(entry.labels), self.list_ids(entry.lists)))
            except BadRow as problem:
                rejected.append(self._rejection(number, cells, str(problem)))
                if opt_out := self.reader.opt_out_in(cells):
                    opt_outs.append((opt_out, _NO_IDS, _NO_IDS))

        def apply(batch: ContactBatch) -> int:
            created = _apply(batch, entries)
            _apply(batch, opt_outs)
            return created

        with tenant_scope(job.tenant_id):
            # A batch lost in a crash is imported again. The import's final commit is synchronous.
            sql.set_local({"synchronous_commit": "off"})
            if not self._still_ours().update(leased_until=_lease_end()):
                return False
            if not rows:
                return True
            created = edit(
                apply,
                tenant_id=job.tenant_id,
                origin=self.origin,
                keys=[key for entry, _, _ in entries + opt_outs for key in entry.address.keys],
                expect_new=self.all_were_new,
                on_send=read_ahead,
            )
            sql.insert(rejected)
            self._still_ours().update(
                last_row=rows[-1][0],
                created=F("created") + created,
                updated=F("updated") + len(entries) - created,
                rejected=F("rejected") + len(rejected),
                attempts=0,
            )
        job.last_row, self.all_were_new = rows[-1][0], created == len(entries)
        return True

    def _ensure_fields(self, entry: Entry) -> None:
        if not entry.fields.keys() <= self.known_fields:
            tenant_id, names = self.job.tenant_id, entry.fields.keys() - self.known_fields
            try:
                with tenant_scope(tenant_id):
                    groups.ensure_groups(CustomField, tenant_id=tenant_id, names=names, field="row")
            except ServiceError as refusal:
                raise BadRow(refusal.fields["row"][0]) from None
            self.known_fields |= names

    def _rejection(self, number: int, cells: list[str], message: str) -> RejectedRow:
        address = self.reader.address_in(cells)
        return RejectedRow(
            tenant_id=self.job.tenant_id,
            import_id=self.job.id,
            row=number,
            message=message,
            cells=cells,
            key=address.key if address else None,
        )

    def _finder(self, model: type[Named], always: str) -> Callable[[str], Ids]:
        """Returns a function from a cell to its label or list ids, which creates missing ones."""
        tenant_id = self.job.tenant_id

        with tenant_scope(tenant_id):
            known = {name: group.id for name, group in groups.by_name(model, tenant_id).items()}

        def id_of(name: str) -> UUID:
            if caseless(name) not in known:
                groups.check_limit(model, len(known) + 1, "row")
                with tenant_scope(tenant_id):
                    found = groups.ensure_groups(
                        model, tenant_id=tenant_id, names=[name], field="row"
                    )
                known[caseless(name)] = found[0].id
            return known[caseless(name)]

        @lru_cache(maxsize=1000)
        def ids_of(cell: str) -> Ids:
            try:
                return frozenset(map(id_of, groups.split_names(f"{always},{cell}")))
            except ServiceError as refusal:
                raise BadRow(refusal.fields["row"][0]) from None

        return ids_of


def _apply(batch: ContactBatch, entries: list[tuple[Entry, Ids, Ids]]) -> int:
    """Returns how many of the rows made a new contact."""
    created, now = 0, timezone.now()
    for entry, label_ids, list_ids in entries:
        before = len(batch.contacts)
        contact = batch.find_or_create(entry.address)
        created += len(batch.contacts) > before
        contact.name = entry.name or contact.name
        contact.fields = contact.fields | entry.fields if contact.fields else entry.fields
        contact.label_ids = contact.label_ids | label_ids if contact.label_ids else label_ids
        contact.list_ids = contact.list_ids | list_ids if contact.list_ids else list_ids
        if entry.consent and contact.consent not in (entry.consent, Consent.OPTED_OUT):
            source = entry.consent_source or batch.origin.source
            set_consent(contact, entry.consent, source=source, at=entry.consent_at or now)
    return created
