"""The record behind Meta's messaging limit: whom each portfolio reached in the last 24 hours."""

from collections.abc import Collection
from datetime import datetime, timedelta
from uuid import UUID

from django.db.models import QuerySet

from apps.core import sql
from apps.messaging.models import RecentRecipient

SPAN = timedelta(hours=24)


def people(*, portfolio_id: UUID, now: datetime) -> dict[UUID, datetime]:
    """Oldest first."""
    return dict(_current(portfolio_id, now).order_by("at").values_list("person_key", "at"))


def count(*, portfolio_id: UUID, now: datetime) -> int:
    return _current(portfolio_id, now).count()


def record(reached: Collection[tuple[UUID, UUID]], *, now: datetime) -> None:
    """Takes pairs of a portfolio's id and a person's key."""
    sql.insert(
        [
            RecentRecipient.build(portfolio_id=id, person_key=key, at=now)
            for id, key in sorted(set(reached))
        ],
        then="ON CONFLICT (portfolio_id, person_key) DO UPDATE SET at = excluded.at",
    )


def delete_old(*, now: datetime) -> int:
    return RecentRecipient.objects.filter(at__lte=now - SPAN).delete()[0]


def _current(portfolio_id: UUID, now: datetime) -> QuerySet[RecentRecipient]:
    return RecentRecipient.objects.filter(portfolio_id=portfolio_id, at__gt=now - SPAN)
