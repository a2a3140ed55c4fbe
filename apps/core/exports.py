"""Streamed CSV downloads, escaped against formula injection and spreadsheet number parsing."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice
from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from apps.core.money import money_text
from apps.core.replica import replica_scope
from apps.core.scope import system_scope, tenant_scope

BATCH_SIZE = 2000

Row = Sequence[Any]

# Cells that get an apostrophe in front: formulas, and digits that a spreadsheet would round or
# strip of leading zeros. A leading apostrophe is escaped too, so that `unmark` is unambiguous.
_MISREAD = re.compile(r"\s*[=+\-@＝＋－＠]|['\t\r\n]|(?:0\d+|\d{12,})$")


def csv_response(*, filename: str, header: Row, rows: Iterable[Row]) -> StreamingHttpResponse:
    """`rows` is read after the view's scope has ended: give a list, or use `in_batches`."""
    return StreamingHttpResponse(
        _chunks(header, iter(rows)),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": content_disposition_header(True, filename) or ""},
    )


def in_batches(
    queryset: QuerySet[Any],
    to_rows: Callable[[list[Any]], Iterable[Row]],
    *,
    tenant_id: UUID | None,
    order_by: str = "id",
    may_lag: bool = False,
) -> Iterator[Row]:
    """Rows for a queryset of models or named tuples, by a unique field such as "id" or "-id".

    Each batch is read and passed to `to_rows` in a short transaction of its own, in the tenant's
    scope or, without a tenant, the system's. A slow download therefore holds nothing open.
    With `may_lag` it is read from the replica, if there is one.
    """
    field = order_by.removeprefix("-")
    beyond = f"{field}__gt" if field == order_by else f"{field}__lt"
    remaining = queryset = queryset.order_by(order_by)
    while True:
        with _scope(tenant_id), replica_scope() if may_lag else nullcontext():
            batch = list(remaining[:BATCH_SIZE])
            rows = list(to_rows(batch))
        yield from rows
        if len(batch) < BATCH_SIZE:
            return
        remaining = queryset.filter(**{beyond: getattr(batch[-1], field)})


def unmark(cell: str) -> str:
    """Remove the apostrophe that the export added to a cell, if any."""
    return cell[1:] if cell.startswith("'") and _MISREAD.match(cell, 1) else cell


def _scope(tenant_id: UUID | None) -> AbstractContextManager[None]:
    return tenant_scope(tenant_id) if tenant_id else system_scope()


def _chunks(header: Row, rows: Iterator[Row]) -> Iterator[bytes]:
    # The byte-order mark is how Excel knows UTF-8.
    yield b"\xef\xbb\xbf" + _encode([header])
    while batch := list(islice(rows, BATCH_SIZE)):
        yield _encode(batch)


def _encode(rows: Iterable[Row]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode(errors="replace")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # Most cells begin with a letter, which is far quicker to see than the pattern.
        return f"'{value}" if not value[:1].isalpha() and _MISREAD.match(value) else value
    if isinstance(value, Decimal):
        return money_text(value)
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
    return value
