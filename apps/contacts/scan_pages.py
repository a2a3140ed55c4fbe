"""Pagination for filters that no index serves, in requests that each take a bounded time.

Each request scans up to `SCAN_SIZE` of the tenant's rows, and the browser requests the next scan
until the page is full.
"""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.db.models import QuerySet

from apps.core import sql
from apps.core.ids import parse_id
from apps.core.paging import Page, page_of

SCAN_SIZE = 50_000
PAGE_SIZE = 50


@dataclass(frozen=True)
class PartialPage(Page[Any]):
    # Sent back for more rows: the id to resume from, then the ids so far. Blank when complete.
    progress: str = ""


def continue_page(
    found: QuerySet[Any], *, tenant_id: UUID, cursor: str | None, progress: str
) -> PartialPage:
    ids = [id for part in progress.split(",")[:PAGE_SIZE] if (id := parse_id(part))]
    rows = list(found.filter(id__in=ids[1:]).order_by("-id"))
    cursor = ids[0].hex if ids else cursor
    scanned, end = next_scan(found, tenant_id=tenant_id, below=parse_id(cursor))
    page = page_of(scanned, cursor=cursor, size=PAGE_SIZE - len(rows))
    rows += page.rows
    if page.next_cursor or end is None:
        return PartialPage(rows, page.next_cursor)
    progress = ",".join(id.hex for id in (end, *(row.id for row in rows)))
    return PartialPage(rows, end.hex, progress if len(rows) < PAGE_SIZE else "")


def next_scan(
    found: QuerySet[Any], *, tenant_id: UUID, below: UUID | None = None
) -> tuple[QuerySet[Any], UUID | None]:
    """Limit `found` to the next `SCAN_SIZE` rows. Also returns their last id if more follow."""
    # After an import the planner's statistics are stale, and it would sort all the rows.
    sql.prefer_indexes()
    everything = found.model.objects.filter(tenant_id=tenant_id).order_by("-id")
    if below:
        everything = everything.filter(id__lt=below)
    match list(everything.values_list("id", flat=True)[SCAN_SIZE - 1 : SCAN_SIZE + 1]):
        case [end, _next]:
            return found.filter(id__gte=end), end
    return found, None
