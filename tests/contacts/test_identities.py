import random
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from uuid import uuid4

import pytest

from apps.contacts import hooks
from apps.contacts.addresses import Address
from apps.contacts.identities import ContactInput, change_identity, resolve_contacts, sync_contact
from apps.contacts.keywords import apply_keyword
from apps.contacts.suppression import Check, find_suppressed, lift, suppress
from tests.support.api import ok
from tests.support.races import race

NOON = datetime(2026, 3, 2, 12, tzinfo=UTC)
MINUTE = timedelta(minutes=1)
PHONE, NEW_PHONE, USER = "+919876500001", "+919876500002", "IN.10001"
NUMBER = uuid4()


def resolve(company, *addresses, name="", source="webhook"):
    with company.scope():
        contact_inputs = [ContactInput(address, name, source) for address in addresses]
        return resolve_contacts(tenant_id=company.tenant.id, contact_inputs=contact_inputs)


def contacts(company):
    return ok(company.api.get("/contacts", limit=1000))["results"]


def blocked(company, address, *, marketing=True, number_id=NUMBER, now=NOON):
    with company.scope():
        check = Check(company.tenant.id, number_id, address.key, marketing)
        return find_suppressed([check], now=now) != [None]


def prefer(company, action, address, *, at=NOON, shared=False, source="preference", **more):
    with company.scope():
        action(
            tenant_id=None if shared else company.tenant.id,
            number_id=NUMBER,
            keys=address.keys,
            marketing_only=True,
            source=source,
            at=at,
            **more,
        )


def write_in(company, text, *, at=NOON, shared=False):
    number = SimpleNamespace(id=NUMBER, tenant_id=None if shared else company.tenant.id)
    [person] = resolve(company, Address(PHONE))
    with company.scope():
        return apply_keyword(
            tenant_id=company.tenant.id, number=number, keys=person.keys, text=text, at=at
        )


@pytest.mark.parametrize(
    ("dialled", "reported"),
    [
        ("+5531987654321", "+553187654321"),
        ("+525512345678", "+5215512345678"),
        ("+5491123456789", "+541123456789"),
    ],
)
def test_both_spellings_of_a_number_are_one_contact(acme, dialled, reported):
    [first], [second] = resolve(acme, Address(dialled)), resolve(acme, Address(reported))

    assert first.contact_id == second.contact_id
    assert [contact["phone"] for contact in contacts(acme)] == [dialled]


def test_two_contacts_seen_together_become_the_older_one(acme, monkeypatch):
    merges = []
    monkeypatch.setattr(hooks.contacts_merged, "_receivers", [lambda **ids: merges.append(ids)])
    [by_user] = resolve(acme, Address(user_id=USER), name="Asha")
    [by_phone] = resolve(acme, Address(PHONE))

    people = resolve(acme, Address(PHONE), Address(PHONE, USER))

    assert {person.contact_id for person in people} == {by_user.contact_id}
    assert people[0].address == Address(PHONE, USER)
    assert [(each["phone"], each["name"]) for each in contacts(acme)] == [(PHONE, "Asha")]
    assert [(each["kept_id"], each["dropped_id"]) for each in merges] == [
        (by_user.contact_id, by_phone.contact_id)
    ]


def test_racing_batches_leave_one_contact_for_each_person(acme):
    people = [(f"+9198765{n:05}", f"IN.{n}") for n in range(30)]

    def sight(seed):
        dice = random.Random(seed)
        for forms in ([0, 1], [0, 1, 2], [2]):
            batch = [
                [Address(phone), Address(user_id=user), Address(phone, user)][dice.choice(forms)]
                for phone, user in dice.sample(people, len(people))
            ]
            resolve(acme, *batch)

    race(sight, range(6))

    assert sorted(each["phone"] for each in contacts(acme)) == [phone for phone, _ in people]


def test_an_opt_out_follows_a_linked_and_then_a_changed_identity(acme):
    [before] = resolve(acme, Address(user_id=USER))
    prefer(acme, suppress, Address(user_id=USER))
    resolve(acme, Address(PHONE, USER))
    assert blocked(acme, Address(PHONE))

    with acme.scope():
        change_identity(
            tenant_id=acme.tenant.id, old=Address(user_id=USER), new=Address(NEW_PHONE, "IN.2")
        )

    moved, successor = resolve(acme, Address(NEW_PHONE), Address(PHONE))
    assert moved.contact_id == before.contact_id != successor.contact_id
    assert blocked(acme, Address(NEW_PHONE))
    assert not blocked(acme, Address(NEW_PHONE), marketing=False)


def test_a_tenants_own_link_does_not_extend_a_shared_numbers_opt_out(acme, rival):
    prefer(acme, suppress, Address(user_id=USER), shared=True)

    resolve(acme, Address(PHONE, USER), source="api")
    assert not blocked(rival, Address(PHONE))

    resolve(rival, Address(PHONE, USER), source="webhook")
    assert blocked(rival, Address(PHONE))


def test_an_older_event_never_undoes_a_newer_one(acme):
    prefer(acme, lift, Address(PHONE), at=NOON)
    prefer(acme, suppress, Address(PHONE), at=NOON - MINUTE)
    assert not blocked(acme, Address(PHONE))

    prefer(acme, suppress, Address(PHONE), at=NOON + 2 * MINUTE)
    prefer(acme, lift, Address(PHONE), at=NOON + MINUTE)
    assert blocked(acme, Address(PHONE))


def test_resuming_marketing_lifts_what_an_error_suppressed(acme):
    prefer(acme, suppress, Address(PHONE), source="error")
    prefer(acme, lift, Address(PHONE), at=NOON + MINUTE)

    assert not blocked(acme, Address(PHONE))


def test_a_suppression_with_an_end_lapses(acme):
    prefer(acme, suppress, Address(PHONE), until=NOON + MINUTE)

    assert blocked(acme, Address(PHONE))
    assert not blocked(acme, Address(PHONE), now=NOON + MINUTE)


def test_stop_blocks_everything_from_that_tenant_until_start(acme, rival):
    assert not write_in(acme, "please don't stop")
    assert write_in(acme, " Stop! 🙏")
    assert blocked(acme, Address(PHONE), marketing=False, number_id=uuid4())
    assert not blocked(rival, Address(PHONE))

    assert write_in(acme, "start")
    assert not blocked(acme, Address(PHONE))


def test_stop_on_a_shared_number_covers_every_tenant_on_it(acme, rival):
    write_in(acme, "STOP", shared=True)

    assert blocked(rival, Address(PHONE), marketing=False)
    assert not blocked(rival, Address(PHONE), number_id=uuid4())


def test_the_business_app_names_a_contact_and_a_profile_name_does_not_replace_it(acme):
    def sync(name, removed=False):
        with acme.scope():
            sync_contact(
                tenant_id=acme.tenant.id, address=Address(PHONE), name=name, removed=removed
            )

    sync("Asha (florist)")
    resolve(acme, Address(PHONE), name="✨A✨")
    assert [each["name"] for each in contacts(acme)] == ["Asha (florist)"]

    sync("", removed=True)
    assert [each["name"] for each in contacts(acme)] == [""]
