"""Customer service windows: per tenant, number and person."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from apps.core import sql
from apps.messaging.models import Window

LENGTH = timedelta(hours=24)


class Chat(NamedTuple):
    tenant_id: UUID
    number_id: UUID
    person_key: UUID


def find_open(chats: Collection[Chat], *, now: datetime) -> dict[Chat, datetime]:
    """When each of these chats' windows closes, for those that are open."""
    if not chats:
        return {}
    found = sql.rows(
        """
        SELECT tenant_id, number_id, person_key, closes_at FROM messaging_window
        WHERE person_key = ANY(%s::uuid[]) AND closes_at > %s
        """,
        [sql.array(chat.person_key for chat in chats), now],
        prepare=True,
    )
    wanted = set(chats)
    return {Chat(*row[:3]): row[3] for row in found if row[:3] in wanted}


def open_windows(written_at: Mapping[Chat, datetime]) -> None:
    """A message that arrives late never shortens a window."""
    sql.insert(
        [
            Window(**chat._asdict(), closes_at=at + LENGTH)
            for chat, at in sorted(written_at.items())
        ],
        then="""ON CONFLICT (person_key, tenant_id, number_id) DO UPDATE
            SET closes_at = greatest(messaging_window.closes_at, excluded.closes_at)""",
    )


def close_windows(chat: Chat, *, other_keys: Collection[UUID], as_of: datetime) -> None:
    """Meta found the person's window closed at that time, and so for each of their addresses.

    If they have written since, it stays open.
    """
    Window.objects.filter(
        tenant_id=chat.tenant_id,
        number_id=chat.number_id,
        person_key__in=[chat.person_key, *other_keys],
        closes_at__lte=as_of + LENGTH,
    ).delete()


def delete_closed(*, now: datetime) -> int:
    return Window.objects.filter(closes_at__lte=now).delete()[0]
