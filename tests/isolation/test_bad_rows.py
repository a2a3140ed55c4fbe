"""A row that cannot be processed is set aside, named, listed and replayable."""

import pytest
from django.core import mail

from apps.contacts import tasks as contact_tasks
from apps.core.models import SetAsideRow
from apps.core.scope import system_scope
from apps.events.models import Alert
from apps.messaging.dispatch import presend_checks
from tests.support.api import ok
from tests.support.messages import change, envelope, offer, phone, pricing, status
from tests.support.sandbox import PNG
from tests.support.whatsapp import receive

LIST = "/admin/core/setasiderow/"


@pytest.fixture
def damage(db):
    """Makes one value undecryptable. Returns the row's id, and a function that repairs it."""

    def flip(table, column, id):
        db.superuser.execute(
            f"UPDATE {table} SET {column} = set_byte({column}, 20, get_byte({column}, 20) # 1) "
            "WHERE id = %s",
            [id],
        )

    def damage(table, column, where="true"):
        query = f"SELECT id FROM {table} WHERE {where} ORDER BY id LIMIT 1"
        [id] = db.superuser.execute(query).fetchone()
        flip(table, column, id)
        return id, lambda: flip(table, column, id)

    return damage


@system_scope()
def listed():
    return dict(SetAsideRow.objects.values_list("row_id", "kind"))


@system_scope()
def staff_are_alerted():
    return Alert.objects.filter(kind="system.rows_set_aside", status="active").exists()


@pytest.fixture
def replay(console, meta):
    def replay():
        with system_scope():
            ids = list(SetAsideRow.objects.values_list("id", flat=True))
        assert console.post(LIST, {"action": "replay", "_selected_action": ids}).status_code == 302
        meta.flush()

    return replay


def test_a_stored_webhook(shop, other, meta, damage, console, replay, caplog):
    delivered = status(shop.dispatch(), "delivered", pricing=pricing())
    meta.post(envelope(shop.account, change(shop.account, statuses=[delivered])))
    id, repair = damage("webhooks_notification", "body", "pending")

    assert other.deliver()["charged"] == "0.011800"
    assert (listed(), staff_are_alerted()) == ({id: "webhook"}, True)
    assert str(id) in caplog.text
    assert str(id) in console.get(LIST).text

    replay()
    assert listed() == {id: "webhook"}

    repair()
    replay()
    assert (listed(), staff_are_alerted()) == ({}, False)
    assert shop.money() == ("9.988200", "0.000000")


@pytest.mark.parametrize(
    ("table", "column"), [("events_endpoint", "secret"), ("events_delivery", "payload")]
)
def test_an_event_delivery(shop, other, meta, subscribe, receiver, damage, replay, table, column):
    for each in (shop, other):
        subscribe(each.company, events=["message.cancelled"])
        ok(each.api.post(f"/messages/{each.send()['id']}/cancel"))
    _, repair = damage(table, column)

    meta.flush()
    assert (len(receiver.events()), list(listed().values())) == (1, ["event delivery"])

    repair()
    replay()
    assert (len(receiver.events()), listed()) == (2, {})


def test_a_wabas_token_stops_neither_settlement_nor_other_numbers(shop, other, damage, replay):
    sent, waiting = shop.dispatch(), shop.send(offer(phone(2)))
    _, repair = damage("whatsapp_waba", "access_token")

    shop.report(status(sent, "delivered", pricing=pricing()))

    assert shop.money()[0] == "9.988200"
    assert other.deliver()["status"] == "delivered"
    assert list(listed().values()) == ["token of number"]
    repair()
    replay()
    assert shop.get(waiting)["status"] == "delivered"


def test_a_send_that_cannot_be_screened(shop, meta, monkeypatch, replay):
    bad, good = shop.send_all([offer(phone(1)), offer(phone(2))])

    with monkeypatch.context() as patch:
        patch.setattr(
            presend_checks,
            "_blocked_by_meta",
            lambda each, _: 1 / (str(each.id) != bad["id"]) and None,
        )
        meta.flush()
    assert [shop.get(each)["status"] for each in (bad, good)] == ["queued", "delivered"]
    assert list(map(str, listed())) == [bad["id"]]

    replay()
    assert shop.get(bad)["status"] == "delivered"


def test_an_email(acme, meta, damage, replay):
    for name in ("first", "second"):
        ok(acme.api.post("/invitations", {"email": f"{name}@example.com", "role": "agent"}))
    id, repair = damage("events_email", "content")

    def invited():
        return [each.to[0] for each in mail.outbox if each.subject.startswith("Join")]

    meta.flush()
    assert (invited(), listed()) == (["second@example.com"], {id: "email"})

    repair()
    replay()
    assert invited() == ["second@example.com", "first@example.com"]


def test_a_download(acme, meta, damage, replay):
    account = meta.connect(acme)
    bad, good = (receive(meta, acme, account, PNG, "image/png") for _ in range(2))
    id, repair = damage("whatsapp_media", "filename")

    meta.flush()
    assert (ok(acme.api.get(good))["status"], listed()) == ("ready", {id: "download"})

    repair()
    replay()
    assert ok(acme.api.get(bad))["status"] == "ready"


def test_a_contact_for_the_search_index(acme, damage, db):
    for position in range(2):
        ok(acme.api.post("/contacts", {"phone": phone(position), "name": "Asha Rao"}))
    id, _ = damage("contacts_contact", "name")

    contact_tasks.index_contacts()

    assert listed() == {id: "contact to index"}
    assert db.superuser.execute("SELECT count(*) FROM contacts_searchentry").fetchone() == (1,)
