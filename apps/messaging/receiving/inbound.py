"""Messages that Meta tells us of: received ones, and those of a number's Business app."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from uuid import UUID

from apps.contacts.addresses import Address
from apps.contacts.identities import Person, Sighting, resolve_contacts
from apps.contacts.keywords import apply_keyword
from apps.core import sql
from apps.messaging import hooks
from apps.messaging.bodies.kinds import MEDIA_TYPES
from apps.messaging.contents import Content
from apps.messaging.limits.tickets import Limit
from apps.messaging.models import Direction, Message, MessageContent, Source, Status, Wamid
from apps.messaging.receiving import edits, windows
from apps.messaging.receiving.windows import Chat
from apps.messaging.settling.unreachable import forgive_undeliverable
from apps.messaging.telling import announcing
from apps.messaging.waiting import queue
from apps.whatsapp import loose, media
from apps.whatsapp.models import Number

# Where each type of message has the words that the person saw. A button's id is the tenant's own.
_TEXT_PATHS: dict[str, list[tuple[str, ...]]] = {
    "text": [("body",)],
    "button": [("text",)],
    "interactive": [("button_reply", "title"), ("list_reply", "title")],
}


@dataclass(slots=True)
class Arrival:
    number: Number
    wamid: str
    address: Address
    at: datetime
    type: str
    object: Any
    profile_name: str = ""
    quotes: str = ""
    extras: dict[str, Any] = field(default_factory=dict)
    # Typed in the Business app, rather than by the person.
    outbound: bool = False
    # From a history sync. It opens no window, obeys no keyword and is not announced.
    historic: bool = False

    @property
    def key(self) -> UUID:
        return Wamid.key(self.number.id, self.wamid)

    @property
    def is_news(self) -> bool:
        """The person has just written. A system message is WhatsApp's word, not theirs."""
        return not (self.outbound or self.historic or self.type == "system")

    @property
    def text(self) -> str:
        """What they typed or tapped."""
        if self.type == "edit":
            return edits.edited_text(self.object)
        paths = _TEXT_PATHS.get(self.type, ())
        return next(filter(None, (loose.text(self.object, *path) for path in paths)), "")


def quoted_messages(arrivals: Sequence[Arrival]) -> dict[UUID, Wamid]:
    """For each arrival's key, the message that it quotes or reacts to, if we have it."""
    keys = {each.key: Wamid.key(each.number.id, each.quotes) for each in arrivals if each.quotes}
    known = Wamid.objects.in_bulk(list(keys.values()))
    return {key: known[quoted] for key, quoted in keys.items() if quoted in known}


def store_arrivals(owned: Sequence[tuple[UUID, Arrival]], *, now: datetime) -> list[Message]:
    """Takes pairs of a tenant's id and an arrival. One that is already stored is passed over."""
    pending: dict[UUID, tuple[Message, Arrival]] = {}
    for tenant_id, arrival in sorted(owned, key=lambda pair: pair[1].at):
        pending.setdefault(arrival.key, (_message(tenant_id, arrival, now), arrival))
    wamids = [
        Wamid(id=key, tenant_id=message.tenant_id, message_id=message.id, attempt=0)
        for key, (message, _) in sorted(pending.items())
    ]
    claimed = {key for (key,) in sql.insert(wamids, then="ON CONFLICT DO NOTHING RETURNING id")}
    if not (new := dict(pair for key, pair in pending.items() if key in claimed)):
        return []

    people = _find_people(new)
    quoted = quoted_messages(list(new.values()))
    contents = [
        MessageContent(
            id=message.id,
            tenant_id=message.tenant_id,
            data=_content(message, arrival, quoted.get(arrival.key)),
        )
        for message, arrival in new.items()
    ]
    sql.insert(list(new))
    sql.insert(contents)
    _heed({message: arrival for message, arrival in new.items() if arrival.is_news}, people, now)
    announcing.announce(
        [
            (message, Status.RECEIVED)
            for message, each in new.items()
            if not each.outbound and not each.historic
        ]
    )
    edits.apply_edits(list(new), now=now)
    hooks.messages_created(messages=list(new), now=now)
    return list(new)


def _message(tenant_id: UUID, arrival: Arrival, now: datetime) -> Message:
    needs_no_answer = arrival.historic or edits.is_change(arrival.type, arrival.object)
    return Message(
        tenant_id=tenant_id,
        number=arrival.number,
        direction=Direction.OUTBOUND if arrival.outbound else Direction.INBOUND,
        source=Source.WEBHOOK,
        status=Status.SENT if arrival.outbound else Status.RECEIVED,
        type=arrival.type,
        person_key=arrival.address.key,
        wamid=arrival.wamid,
        sent_at=min(arrival.at, now),
        # Nobody is waiting for an answer to it, which a `read_at` stands for.
        read_at=min(arrival.at, now) if needs_no_answer and not arrival.outbound else None,
        created_at=now,
    )


def _find_people(arrivals: dict[Message, Arrival]) -> dict[Message, Person]:
    by_tenant = defaultdict(list)
    for message in arrivals:
        by_tenant[message.tenant_id].append(message)
    people = {}
    for tenant_id, messages in sorted(by_tenant.items()):
        sightings = [
            Sighting(arrivals[each].address, arrivals[each].profile_name, source="webhook")
            for each in messages
        ]
        found = resolve_contacts(tenant_id=tenant_id, sightings=sightings)
        for message, person in zip(messages, found, strict=True):
            message.contact_id, people[message] = person.contact_id, person
    return people


def _content(message: Message, arrival: Arrival, quoted: Wamid | None) -> Content:
    shown = arrival.object
    if arrival.type in MEDIA_TYPES and isinstance(shown, dict) and "id" in shown:
        file = media.expect_inbound(
            tenant_id=message.tenant_id, number=arrival.number, attachment=shown
        )
        # Meta's id and URL are of no use without the WABA's token.
        shown = {**shown, "id": str(file.id)}
        shown.pop("url", None)
    optional: Any = {
        "phone": arrival.address.phone,
        "user_id": arrival.address.user_id,
        "profile_name": arrival.profile_name,
        "quotes": arrival.quotes,
        "quotes_id": quoted and quoted.tenant_id == message.tenant_id and str(quoted.message_id),
        "extras": arrival.extras,
    }
    return {"object": shown, **{name: value for name, value in optional.items() if value}}


def _heed(arrivals: dict[Message, Arrival], people: dict[Message, Person], now: datetime) -> None:
    """A person wrote: their window opens, and a keyword counts."""
    written_at: dict[Chat, datetime] = {}
    for message, arrival in arrivals.items():
        at, keys = min(arrival.at, now), {*people[message].keys, *arrival.address.keys}
        if not edits.is_change(arrival.type, arrival.object):
            written_at |= {Chat(message.tenant_id, arrival.number.id, key): at for key in keys}
        if text := arrival.text:
            apply_keyword(
                tenant_id=message.tenant_id, number=arrival.number, keys=keys, text=text, at=at
            )
    if written_at:
        windows.open_windows(written_at)
        forgive_undeliverable(written_at)
        keys = {chat.person_key for chat in written_at}
        queue.hurry(column="person_key", ids=keys, codes=[Limit.MESSAGING_LIMIT], now=now)
