"""The one way to change contacts: lock some, edit them as plain values, save what differs.

Contacts are locked in the order of their ids, and then new keys are claimed in their own order. A
writer that finds a key taken gives all its locks back and starts again, so none waits in a circle.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TypeVar
from uuid import UUID

from django.db import DatabaseError, transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from psycopg.errors import DeadlockDetected

from apps.contacts import cards, hooks, suppression
from apps.contacts.addresses import Address
from apps.contacts.cards import Card
from apps.contacts.log import Log, Origin
from apps.contacts.models import Consent, Contact, Identity, Suppression
from apps.contacts.search import indexing
from apps.core import sql
from apps.core.errors import Conflict
from apps.core.ids import new_id
from apps.events import outbox

Result = TypeVar("Result")

_ATTEMPTS = 20
_NO_IDS: frozenset[UUID] = frozenset()
_UNKNOWN, _OPTED_IN = Consent.UNKNOWN.value, Consent.OPTED_IN.value


class Book:
    """Some of a tenant's contacts, locked for editing."""

    def __init__(self, tenant_id: UUID, origin: Origin, stored: Iterable[Card]) -> None:
        self.tenant_id = tenant_id
        self.origin = origin
        self._stored = {card.id: card for card in stored}
        self.cards = {id: card.copy() for id, card in self._stored.items()}
        self.by_key = {key: card for card in self.cards.values() for key in card.keys}
        self._merges: list[tuple[UUID, UUID]] = []
        self._linked: list[set[UUID]] = []

    def card_for(self, address: Address) -> Card:
        """The person's card: a new one, or the oldest of theirs with the others merged into it."""
        found = [card for key in address.keys if (card := self.by_key.get(key))]
        if not found:
            card = Card(
                new_id(),
                address.keys,
                address.phone,
                address.user_id,
                "",
                {},
                _NO_IDS,
                _NO_IDS,
                _UNKNOWN,
                "",
                None,
            )
            self.cards[card.id] = card
            for key in address.keys:
                self.by_key[key] = card
            if len(address.keys) > 1:
                self.link(address.keys)
            return card
        card = found[0]
        if found[-1] is not card:
            card = self.merge(card, found[-1])
        if len(found) < len(address.keys) or (address.user_id and not card.user_id):
            known = Address(card.phone or address.phone, address.user_id)
            self.readdress(card, known, address.keys)
        return card

    def merge(self, one: Card, other: Card) -> Card:
        kept, dropped = sorted(
            (one, other), key=lambda card: (card.id not in self._stored, card.id)
        )
        kept.name = kept.name or dropped.name
        kept.fields = dropped.fields | kept.fields
        kept.label_ids |= dropped.label_ids
        kept.list_ids |= dropped.list_ids
        if kept.consent == Consent.UNKNOWN or dropped.consent == Consent.OPTED_OUT:
            kept.consent, kept.consent_source = dropped.consent, dropped.consent_source
            kept.consent_at = dropped.consent_at
        address = Address(kept.phone or dropped.phone, kept.user_id or dropped.user_id)
        self.readdress(kept, address, dropped.keys)
        del self.cards[dropped.id]
        self._merges.append((kept.id, dropped.id))
        return kept

    def readdress(
        self,
        card: Card,
        address: Address,
        also: Collection[UUID] = (),
        *,
        without: Collection[UUID] = (),
    ) -> None:
        """Reach the person at this address from now on. Their opt-outs follow them."""
        known = dict.fromkeys((*address.keys, *card.keys, *also))
        self.link(known)
        card.phone, card.user_id = address.phone, address.user_id
        card.keys = tuple(key for key in known if key in address.keys or key not in without)
        for key in known:
            if key in card.keys:
                self.by_key[key] = card
            else:
                self.by_key.pop(key, None)

    def link(self, keys: Iterable[UUID]) -> None:
        """Note that these keys are one person's, so that an opt-out under one covers them all."""
        self._linked.append(set(keys))

    def remove(self, card: Card) -> None:
        del self.cards[card.id]

    def save(self) -> None:
        new = [card for id, card in self.cards.items() if id not in self._stored]
        self._keep_consent_behind_suppressions()
        gone = [old for id, old in self._stored.items() if id not in self.cards]
        changed = [
            (old, card)
            for id, old in self._stored.items()
            if (card := self.cards.get(id)) and card != old
        ]
        self._recall_opt_outs(new)
        log = Log(self.tenant_id, self.origin)
        cards.insert(self.tenant_id, new, claims=self._move_keys(changed, gone), log=log)
        cards.replace(self.tenant_id, [card for _, card in changed])
        self._note_new_texts(new, changed, gone)
        self._save_log(log, changed, gone)
        self._save_opt_outs(new, changed)
        self._drop(gone)

    def _recall_opt_outs(self, new: list[Card]) -> None:
        """An import cannot opt in somebody who opted out and was then deleted."""
        claimed = {key: card for card in new if card.consent == _OPTED_IN for key in card.keys}
        if claimed and self.origin.import_id:
            rules = suppression.in_force(tenant_id=self.tenant_id, now=timezone.now())
            for rule in rules.filter(key__in=claimed, source=Suppression.Source.CONSENT):
                set_consent(
                    claimed[rule.key], Consent.OPTED_OUT, source="earlier opt-out", at=rule.at
                )

    def _keep_consent_behind_suppressions(self) -> None:
        """The export shows a suppression as an opt-out. Read back while it lasts, it is no news."""
        if not self.origin.import_id:
            return
        exported = {
            key: card
            for card in self.cards.values()
            if card.consent_source in suppression.CONSENT_SOURCES and card.id in self._stored
            for key in card.keys
        }
        rules = suppression.opt_outs(tenant_id=self.tenant_id, keys=exported, now=timezone.now())
        for card in map(exported.__getitem__, rules):
            old = self._stored[card.id]
            card.consent, card.consent_source = old.consent, old.consent_source
            card.consent_at = old.consent_at

    def _move_keys(self, changed: list[tuple[Card, Card]], gone: list[Card]) -> dict[UUID, UUID]:
        """Free the keys that were given up. Returns those that stored contacts are to get."""
        claims: dict[UUID, UUID] = {}
        freed = [key for card in gone for key in card.keys]
        for old, card in changed:
            if old.keys != card.keys:
                claims |= {key: card.id for key in card.keys if key not in old.keys}
                freed += [key for key in old.keys if key not in card.keys]
        if freed:
            Identity.objects.filter(tenant_id=self.tenant_id, key__in=freed).delete()
        return claims

    def _note_new_texts(
        self, new: list[Card], changed: list[tuple[Card, Card]], gone: list[Card]
    ) -> None:
        ids = [card.id for card in (*new, *gone) if card.name or card.fields]
        ids += [e.id for old, e in changed if (old.name, old.fields) != (e.name, e.fields)]
        indexing.note_changes(tenant_id=self.tenant_id, contact_ids=ids)

    def _save_log(self, log: Log, changed: list[tuple[Card, Card]], gone: list[Card]) -> None:
        kept_ids = {dropped_id: kept_id for kept_id, dropped_id in self._merges}
        for old, card in changed:
            # A new alias alone changes nothing that the history could show.
            if replace(old, keys=card.keys) != card:
                log.updated(old, card)
        for card in gone:
            if card.id in kept_ids:
                log.merged(card, into=kept_ids[card.id])
            else:
                log.deleted(card)
        log.write()

    def _save_opt_outs(self, new: list[Card], changed: list[tuple[Card, Card]]) -> None:
        """Keep the suppressions in step with each card's identities and consent."""
        # Only Meta's word may extend an opt-out that binds every tenant on a shared number.
        suppression.spread(
            tenant_id=self.tenant_id, groups=self._linked, shared=self.origin.is_meta
        )
        turned = [card for card in new if card.consent_at and card.consent == Consent.OPTED_OUT]
        turned += [
            card
            for old, card in changed
            if (old.consent == Consent.OPTED_OUT) != (card.consent == Consent.OPTED_OUT)
            # Opting in again by hand also lifts the opt-out of a contact that was deleted.
            or (card.consent == Consent.OPTED_IN != old.consent and not self.origin.import_id)
        ]
        keys: dict[bool, list[UUID]] = defaultdict(list)
        for card in turned:
            keys[card.consent == Consent.OPTED_OUT] += card.keys
        for active, group in keys.items():
            suppression.set_by_tenant(
                tenant_id=self.tenant_id,
                keys=group,
                source=Suppression.Source.CONSENT,
                marketing_only=True,
                active=active,
            )

    def _drop(self, gone: list[Card]) -> None:
        deleted = {card.id for card in gone}
        for kept_id, dropped_id in self._merges:
            if dropped_id in self._stored:
                deleted.remove(dropped_id)
                for follow in (outbox.merge_contacts, hooks.contacts_merged):
                    follow(tenant_id=self.tenant_id, kept_id=kept_id, dropped_id=dropped_id)
        if deleted:
            hooks.contacts_deleted(tenant_id=self.tenant_id, contact_ids=sorted(deleted))
        if gone:
            Contact.objects.filter(id__in=[card.id for card in gone]).delete()


def could_consent_at(at: datetime) -> bool:
    return at.year >= 1990 and at <= timezone.now() + timedelta(days=1)


def set_consent(card: Card, consent: str, *, source: str, at: datetime) -> None:
    card.consent = consent
    card.consent_source, card.consent_at = ("", None) if consent == _UNKNOWN else (source, at)


def edit(
    change: Callable[[Book], Result],
    *,
    tenant_id: UUID,
    origin: Origin,
    keys: Collection[UUID] = (),
    ids: Collection[UUID] = (),
    expect_new: bool = False,
    on_send: Callable[[], object] | None = None,
) -> Result:
    """Apply `change` to the contacts with these keys, or else these ids. It may run again.

    `expect_new` saves a query when the caller has just seen that nobody has the keys.
    `on_send` is called as the deferred writes leave for PostgreSQL, just before a long wait.
    """
    sql.raise_errors_now()
    for attempt in range(_ATTEMPTS):
        try:
            with transaction.atomic():
                if ids:
                    stored = cards.read_by_id(tenant_id, ids, lock=True)
                elif expect_new and not attempt:
                    stored = []
                else:
                    stored = cards.read_by_key(tenant_id, keys, lock=True)
                book = Book(tenant_id, origin, stored)
                result = change(book)
                book.save()
                if on_send:
                    on_send()
                return result
        except DatabaseError as error:
            # A deadlock takes a caller that held locks already, or a key freed at the same moment.
            is_deadlock = isinstance(error.__cause__, DeadlockDetected)
            if not (is_deadlock or "contacts_identity_pkey" in str(error)):
                raise
    raise Conflict(_("These contacts are being changed by something else. Try again."))
