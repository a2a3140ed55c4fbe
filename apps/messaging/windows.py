"""Customer service windows: per tenant, number and person."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from apps.core import sql
from apps.messaging.models import Window

LENGTH = timedelta(hours=24)


class ConversationKey(NamedTuple):
    tenant_id: UUID
    number_id: UUID
    person_key: UUID


def find_open_windows(
    conversations: Collection[ConversationKey], *, now: datetime
) -> dict[ConversationKey, datetime]:
    """The closing time of each of these conversations' windows that is open."""
    if not conversations:
        return {}
    found = sql.rows(
        """
        SELECT tenant_id, number_id, person_key, closes_at FROM messaging_window
        WHERE person_key = ANY(%s::uuid[]) AND closes_at > %s
        """,
        [sql.array(conversation.person_key for conversation in conversations), now],
        prepare=True,
    )
    wanted = set(conversations)
    return {ConversationKey(*row[:3]): row[3] for row in found if row[:3] in wanted}


def open_windows(written_at: Mapping[ConversationKey, datetime]) -> None:
    """A message that arrives late never shortens a window."""
    sql.insert(
        [
            Window(**conversation._asdict(), closes_at=at + LENGTH)
            for conversation, at in sorted(written_at.items())
        ],
        then="""ON CONFLICT (person_key, tenant_id, number_id) DO UPDATE
            SET closes_at = greatest(messaging_window.closes_at, excluded.closes_at)""",
    )


def close_windows(
    conversation: ConversationKey, *, other_keys: Collection[UUID], as_of: datetime
) -> None:
    """Close the window for all of a person's addresses, because Meta found it closed at `as_of`.

    If the person has written since, it stays open.
    """
    Window.objects.filter(
        tenant_id=conversation.tenant_id,
        number_id=conversation.number_id,
        person_key__in=[conversation.person_key, *other_keys],
        closes_at__lte=as_of + LENGTH,
    ).delete()


def delete_closed(*, now: datetime) -> int:
    return Window.objects.filter(closes_at__lte=now).delete()[0]
