"""Paging by cursor, newest first. A page costs the same however deep it lies."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from django.db.models import Model, QuerySet
from django.utils.translation import gettext as _

from apps.core.errors import InvalidRequest
from apps.core.ids import parse_id

Row = TypeVar("Row", bound=Model)


@dataclass(frozen=True)
class Page(Generic[Row]):
    rows: list[Row]
    next_cursor: str | None


def page_of(
    queryset: QuerySet[Row], *, cursor: str | None, size: int = 50, by: str = "pk"
) -> Page[Row]:
    """`by` names a column of ids that no two rows share."""
    if cursor:
        if (last_id := parse_id(cursor)) is None:
            raise InvalidRequest.about(
                "cursor", _("Use the link to the next page as it was given.")
            )
        queryset = queryset.filter(**{f"{by}__lt": last_id})
    rows = list(queryset.order_by(f"-{by}")[: size + 1])
    return Page(rows[:size], getattr(rows[size - 1], by).hex if len(rows) > size else None)
