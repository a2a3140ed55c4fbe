"""Who a message is to or from. A person is one contact, under whichever identity they appear."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from uuid import UUID

from apps.contacts import cards
from apps.contacts.addresses import Address
from apps.contacts.book import Book, edit
from apps.contacts.cards import Card
from apps.contacts.log import Origin
from apps.contacts.models import Source
from apps.contacts.models.contacts import MAX_NAME_LENGTH
from apps.contacts.text import tidy

# A message's own sources, as the log of changes calls them.
_SOURCES = {"gateway": Source.API, "inbox": Source.MANUAL, "campaign": Source.MANUAL}


@dataclass(frozen=True, slots=True)
class Sighting:
    """Identities that belong to one person. The name is kept if the contact has none."""

    address: Address
    name: str = ""
    source: str = "api"


@dataclass(frozen=True, slots=True)
class Person:
    contact_id: UUID
    keys: tuple[UUID, ...]
    address: Address


def defer_contacts(*, tenant_id: UUID, addresses: Iterable[Address]) -> Iterator[Card]:
    """The contacts at any of these addresses."""
    return cards.defer_by_key(tenant_id, {key for address in addresses for key in address.keys})


def resolve_contacts(
    *, tenant_id: UUID, sightings: Sequence[Sighting], found: Iterator[Card] | None = None
) -> list[Person]:
    """Find or create each one's contact. When all are known, it takes one query and no lock.

    `found` is that query, if the caller has begun it with `defer_contacts`.
    """
    addresses = (sighting.address for sighting in sightings)
    known = _by_key(found or defer_contacts(tenant_id=tenant_id, addresses=addresses))
    if news := [sighting for sighting in sightings if _is_news(sighting, known)]:

        def note(book: Book) -> dict[UUID, Card]:
            for sighting in news:
                card = book.card_for(sighting.address)
                card.name = card.name or _name(sighting.name)
            return book.by_key

        keys = {key for sighting in news for key in sighting.address.keys}
        known |= edit(
            note,
            tenant_id=tenant_id,
            origin=Origin(_SOURCES.get(news[0].source, news[0].source)),
            keys=keys,
            expect_new=keys.isdisjoint(known),
        )
    return [_person(known[sighting.address.key], sighting.address) for sighting in sightings]


def find_people(*, tenant_id: UUID, addresses: Sequence[Address]) -> list[Person | None]:
    """The contact at each address, if there is one. Nothing is written."""
    known = _by_key(defer_contacts(tenant_id=tenant_id, addresses=addresses))
    return [
        next((_person(known[key], address) for key in address.keys if key in known), None)
        for address in addresses
    ]


def add_aliases(*, tenant_id: UUID, aliases: Sequence[tuple[UUID, Address]]) -> None:
    """Meta says that the person with each key is also at the address paired with it.

    The contact gains the address's keys. It is still shown, and written to, as it was.
    """

    def add(book: Book) -> None:
        for key, alias in aliases:
            if (card := book.by_key.get(key)) is None:
                book.link({key, *alias.keys})
                continue
            phone = card.phone
            for other_key in alias.keys:
                if (other := book.by_key.get(other_key, card)) is not card:
                    card = book.merge(card, other)
            address = Address(phone or card.phone or alias.phone, card.user_id)
            book.readdress(card, address, alias.keys)

    keys = {each for key, alias in aliases for each in (key, *alias.keys)}
    edit(add, tenant_id=tenant_id, origin=Origin(Source.WEBHOOK), keys=keys)


def change_identity(*, tenant_id: UUID, old: Address, new: Address) -> None:
    """Meta says that a person has a new number or user id.

    The old number is given up, since it will pass to somebody else. An old user id is never
    reused, so it stays theirs and late webhooks still find them.
    """

    def move(book: Book) -> None:
        if not any(key in book.by_key for key in old.keys):
            book.card_for(new)
            book.link({*old.keys, *new.keys})
            return
        card = book.card_for(old)
        for key in new.keys:
            if (other := book.by_key.get(key, card)) is not card:
                card = book.merge(card, other)
        address = Address(new.phone or card.phone, new.user_id or card.user_id)
        former = [Address(phone).key for phone in (old.phone, card.phone) if phone and new.phone]
        book.readdress(card, address, without=former)

    if old.keys and new.keys:
        edit(move, tenant_id=tenant_id, origin=Origin(Source.WEBHOOK), keys={*old.keys, *new.keys})


def sync_contact(*, tenant_id: UUID, address: Address, name: str, removed: bool) -> None:
    """Follow the WhatsApp Business app's address book.

    Removal there takes away only the name: the contact may have labels and a conversation here.
    """

    def follow(book: Book) -> None:
        if not removed:
            card = book.card_for(address)
            card.name = _name(name) or card.name
        elif known := book.by_key.get(address.key):
            known.name = ""

    edit(follow, tenant_id=tenant_id, origin=Origin(Source.SYNC), keys=address.keys)


def _by_key(found: Iterable[Card]) -> dict[UUID, Card]:
    return {key: card for card in found for key in card.keys}


def _is_news(sighting: Sighting, known: Mapping[UUID, Card]) -> bool:
    keys = sighting.address.keys
    card = known.get(keys[0])
    if card is None or known.get(keys[-1]) is not card:
        return True
    address = sighting.address
    return bool((sighting.name and not card.name) or (address.user_id and not card.user_id))


def _person(card: Card, seen: Address) -> Person:
    same = (seen.phone, seen.user_id) == (card.phone, card.user_id)
    return Person(card.id, card.keys, seen if same else Address(card.phone, card.user_id))


def _name(typed: str) -> str:
    return tidy(typed)[:MAX_NAME_LENGTH].rstrip()
