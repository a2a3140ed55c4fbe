"""Learns recipients' aliases from Meta's responses and statuses.

Meta may know a person by another number than the one dialled, and also by a user id. Replies and
opt-outs come from those aliases, so each must resolve to the contact that was written to.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from apps.contacts.addresses import Address
from apps.contacts.identities import add_aliases
from apps.core import sql
from apps.messaging import windows
from apps.messaging.routing import shared_numbers
from apps.messaging.windows import ConversationKey


class Recipient(NamedTuple):
    """A message's recipient, as Meta reports it."""

    message_id: UUID
    number_id: UUID
    address: Address


# One index probe for each message and each key. A message without a contact was erased.
_FIND = """
SELECT reported.place, message.tenant_id, message.person_key, message.shared, EXISTS (
    SELECT FROM unnest(reported.keys) AS sought WHERE message.contact_id IS DISTINCT FROM (
        SELECT contact_id FROM contacts_identity
        WHERE tenant_id = message.tenant_id AND key = sought))
FROM json_to_recordset(%s) AS reported(place int, id uuid, number_id uuid, keys uuid[]),
LATERAL (
    SELECT tenant_id, contact_id, person_key,
        (SELECT tenant_id IS NULL FROM whatsapp_number WHERE id = reported.number_id) AS shared
    FROM messaging_message
    WHERE id = reported.id AND number_id = reported.number_id AND direction = 'outbound'
        AND contact_id IS NOT NULL
    LIMIT 1
) AS message
"""


def learn_aliases(recipients: Iterable[Recipient], *, now: datetime) -> None:
    """Needs the system scope. Call it before locking messages: contacts are locked first."""
    if not (reported := list({each for each in recipients if each.address.keys})):
        return
    records = [
        {"place": place, "id": id, "number_id": number_id, "keys": address.keys}
        for place, (id, number_id, address) in enumerate(reported)
    ]
    new: dict[UUID, list[tuple[UUID, Address]]] = defaultdict(list)
    conversations: dict[ConversationKey, set[UUID]] = defaultdict(set)
    routes: dict[ConversationKey, set[UUID]] = defaultdict(set)
    for place, tenant_id, dialled, is_shared, is_new in sql.rows(
        _FIND, [sql.records(records)], prepare=True
    ):
        _, number_id, address = reported[place]
        conversation = ConversationKey(tenant_id, number_id, dialled)
        if is_new:
            new[tenant_id].append((dialled, address))
            conversations[conversation].update(address.keys)
        # Each send renews the route of the key that was dialled, and so must renew the alias's.
        if is_shared and (is_new or address.key != dialled):
            routes[conversation].update(set(address.keys) - {dialled})
    for tenant_id, aliases in sorted(new.items()):
        add_aliases(tenant_id=tenant_id, aliases=aliases)
    _share_windows(conversations, now=now)
    shared_numbers.copy_routes(routes)


def _share_windows(aliases: dict[ConversationKey, set[UUID]], *, now: datetime) -> None:
    """A window that the person opened under an alias is open for the dialled number too."""
    dialled = {
        conversation._replace(person_key=key): conversation
        for conversation in aliases
        for key in aliases[conversation]
    }
    closing = windows.find_open_windows(
        [each for each in dialled if each != dialled[each]], now=now
    )
    by_time = sorted(closing.items(), key=lambda pair: pair[1])
    windows.open_windows(
        {dialled[conversation]: at - windows.LENGTH for conversation, at in by_time}
    )
