from datetime import timedelta

import pytest
from django.db import DatabaseError
from django.utils import timezone

from apps.core import partitions, pruning
from apps.core.scope import system_scope
from apps.ledger.models import Entry
from apps.messaging.models import Message
from apps.reports import tasks
from apps.tenants import request_log
from tests.support.api import ok
from tests.support.audit import assert_books_agree
from tests.support.messages import offer, phone, status

PERSONAL = [
    *("messaging_messagecontent", "messaging_attempt", "messaging_wamid", "messaging_route"),
    *("messaging_unroutedmessage", "whatsapp_media", "tenants_loggedrequest", "events_delivery"),
    *("webhooks_notification", "webhooks_setasideitem"),
]


@pytest.fixture(autouse=True)
def months(db, go_to, monkeypatch):
    """January 2027 has partitions; afterwards, so do the real months again."""
    monkeypatch.setattr(pruning, "BATCH_SIZE", 2)
    really = timezone.now()
    go_to("2027-01-10 12:00")
    with system_scope():
        partitions.create_partitions(now=timezone.now())
    yield
    db.reset()
    with system_scope():
        partitions.create_partitions(now=really)


def filled(db):
    return [name for name in PERSONAL if db.superuser.execute(f"TABLE {name}").rowcount]


def has_january(db, table):
    return db.superuser.execute("SELECT to_regclass(%s)", [f"{table}_2027_01"]).fetchone() != (
        None,
    )


@pytest.mark.parametrize(("day", "by_partition"), [("2027-04-11", False), ("2027-05-03", True)])
def test_all_that_is_personal_goes_and_the_books_stay(
    open_company, open_shop, meta, subscribe, db, go_to, settings, day, by_partition
):
    company = open_company("Sharer", plan="shared")
    shop = open_shop(company, account=meta.connect(None))
    subscribe(company)
    sent = [shop.deliver(offer(phone(each))) for each in range(3)]
    shop.hear(
        phone=phone(1), type="image", file=b"\xff\xd8\xff\xe0 picture", mime_type="image/jpeg"
    )
    shop.hear(phone=phone(9))
    meta.post({"object": "whatsapp_business_account", "entry": [7]})
    meta.flush()
    request_log.write_waiting()
    assert filled(db) == PERSONAL

    go_to("2027-01-23 12:00")
    assert not any(tasks.apply_retention()[kind] for kind in ("notifications", "dead_letters"))
    go_to("2027-04-09 12:00")
    tasks.apply_retention()
    assert filled(db) == PERSONAL[:-2]
    go_to(f"{day} 12:00")
    tasks.apply_retention()

    assert filled(db) == []
    assert not [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]
    assert has_january(db, "messaging_messagecontent") is not by_partition
    kept = shop.get(sent[0])
    assert [kept[name] for name in ("to", "content", "wamid", "contact")] == [None] * 4
    assert (kept["status"], kept["charged"]) == ("delivered", "0.011800")
    assert ok(shop.api.get("/reports/summary"))["days"]["2027-01-10"]["charged"] == "0.035400"
    assert "No longer kept" in company.dashboard().get("/usage?since=2027-01-01").text
    assert_books_agree()


def test_a_message_that_waits_or_may_be_retried_is_left_whole(shop, db, go_to):
    done = shop.deliver(offer(phone(1)))
    at_meta = shop.dispatch(offer(phone(2)))
    waiting = shop.send(offer(phone(3)))
    go_to("2027-05-03 12:00")

    tasks.apply_retention()

    assert [shop.get(each)["to"] for each in (done, at_meta, waiting)] == [None, phone(2), phone(3)]
    assert shop.get(at_meta)["wamid"] == at_meta["wamid"]
    assert has_january(db, "messaging_messagecontent")
    assert not has_january(db, "messaging_attempt")

    ok(shop.api.post(f"/messages/{waiting['id']}/cancel"))
    shop.report(status(at_meta, "failed", code=131026))
    tasks.apply_retention()
    assert not has_january(db, "messaging_messagecontent")


def test_a_late_status_is_charged_and_leaves_no_wamid_behind(shop, later, db):
    message = shop.dispatch()
    later(days=91)
    tasks.apply_retention()
    shop.report(status(message, "delivered"))
    later(hours=2)
    assert (shop.get(message)["wamid"], shop.money()[0]) == (None, "9.988200")

    tasks.apply_retention()

    assert "messaging_wamid" not in filled(db)
    assert_books_agree()


def test_short_retention_still_tells_metas_repeats(shop, meta, go_to, settings):
    settings.RETENTION_DAYS = 1
    meta.sandbox.write_in(shop.number_id, "Hi")
    [webhook] = meta.sandbox.take_webhooks()

    for day in (10, 17):
        go_to(f"2027-01-{day} 12:00")
        tasks.apply_retention()
        meta.post(webhook.body)
        meta.flush()

    assert [each["content"] for each in shop.messages()] == [None]


def test_by_month_waits_for_the_whole_month(shop, go_to, settings):
    settings.RETENTION_BY_MONTH = True
    message = shop.deliver()

    go_to("2027-05-01 12:00")
    tasks.apply_retention()
    assert shop.get(message)["to"] == message["to"]

    go_to("2027-05-02 12:00")
    assert tasks.apply_retention()["contents"] == 0
    assert shop.get(message)["to"] is None


def test_partitions_of_the_books_cannot_be_dropped(db):
    last_month = timezone.now() - timedelta(days=30)
    for model in (Entry, Message):
        with pytest.raises(DatabaseError, match="may not be dropped"), system_scope():
            partitions.drop_partition(model, last_month)
