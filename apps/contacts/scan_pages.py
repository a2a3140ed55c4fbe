"""Pages of a filter that no index serves, made in requests that each take a bounded time.

A request reads one stretch of the tenant's rows, and the browser asks for the next until the page
is full.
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
    # To be passed back for more rows: where to go on, and the ids so far. Blank once it is whole.
    progress: str = ""


def continue_page(
    found: QuerySet[Any], *, tenant_id: UUID, cursor: str | None, progress: str
) -> PartialPage:
    ids = [id for part in progress.split(",")[:PAGE_SIZE] if (id := parse_id(part))]
    rows = list(found.filter(id__in=ids[1:]).order_by("-id"))
    cursor = ids[0].hex if ids else cursor
    stretch, end = next_scan(found, tenant_id=tenant_id, below=parse_id(cursor))
    page = page_of(stretch, cursor=cursor, size=PAGE_SIZE - len(rows))
    rows += page.rows
    if page.next_cursor or end is None:
        return PartialPage(rows, page.next_cursor)
    progress = ",".join(id.hex for id in (end, *(row.id for row in rows)))
    return PartialPage(rows, end.hex, progress if len(rows) < PAGE_SIZE else "")


def next_scan(
    found: QuerySet[Any], *, tenant_id: UUID, below: UUID | None = None
) -> tuple[QuerySet[Any], UUID | None]:
    """`found` without what is older than one stretch, and the stretch's last id if more follow."""
    # Just after an import the statistics are stale, and would have all the rows sorted.
    sql.prefer_indexes()
    everything = found.model.objects.filter(tenant_id=tenant_id).order_by("-id")
    if below:
        everything = everything.filter(id__lt=below)
    match list(everything.values_list("id", flat=True)[SCAN_SIZE - 1 : SCAN_SIZE + 1]):
        case [end, _next]:
            return found.filter(id__gte=end), end
    return found, None
