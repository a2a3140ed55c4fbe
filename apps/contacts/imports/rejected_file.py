"""The download of an import's rejected rows, which can be corrected and uploaded again."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from uuid import UUID

from django.http import StreamingHttpResponse

from apps.contacts.imports.tables import Table
from apps.contacts.models import Import
from apps.core import exports

_BEFORE = ["Rejected row", "Rejected because"]
# This column holds the original import's id, so that a re-upload inherits its options.
_ORIGIN = "Rejected by import"


def export_rejected(job: Import) -> StreamingHttpResponse:
    """The rows as they were, with the cause beside each."""
    kept, width = _own_columns(job), len(job.headings)

    def to_rows(batch: list[Any]) -> Iterator[list[Any]]:
        for rejected in batch:
            cells = rejected.cells + [""] * (width - len(rejected.cells))
            own = (cells[position] for position in kept)
            yield [rejected.row, rejected.message, *own, str(job.id), *cells[width:]]

    return exports.csv_response(
        filename="rejected.csv",
        header=[*_BEFORE, *kept.values(), _ORIGIN],
        rows=exports.in_batches(
            job.rejected_rows, to_rows, tenant_id=job.tenant_id, order_by="row"
        ),
    )


def origin_of(table: Table, *, tenant_id: UUID) -> Import | None:
    """The import that rejected these rows, if the file is such a download."""
    if _ORIGIN in table.headings:
        for value in table.values[table.headings.index(_ORIGIN)]:
            with suppress(ValueError):
                return Import.objects.filter(tenant_id=tenant_id, id=UUID(value)).first()
    return None


def inherit_roles(origin: Import, headings: list[str], guessed: list[str]) -> list[str]:
    """Give each column its role in `origin`. An added or renamed column keeps its guessed role."""
    earlier = defaultdict(list)
    for position, heading in _own_columns(origin).items():
        earlier[heading].append(origin.columns[position])
    return [
        earlier[heading].pop(0) if earlier[heading] else role
        for heading, role in zip(headings, guessed, strict=True)
    ]


def _own_columns(job: Import) -> dict[int, str]:
    """The headings by position, without those that an earlier download added."""
    return {
        position: heading or role
        for position, (heading, role) in enumerate(zip(job.headings, job.columns, strict=True))
        if heading not in (*_BEFORE, _ORIGIN)
    }
