"""One tenant's rows are locked. Everybody else goes on, and its own work is done afterwards."""

from datetime import timedelta

import pytest
from django.db import OperationalError
from django.utils import timezone
from playwright.sync_api import expect

from apps.core import sql
from apps.core.scope import long_deadlines, system_scope
from apps.pools import locking
from apps.pools import tasks as pool_tasks
from tests.support.api import ok, refusal
from tests.support.messages import (
    change,
    envelope,
    offer,
    phone,
    pricing,
    status,
    template_of,
    text,
)


def in_a(**span):
    return (timezone.now() + timedelta(**span)).isoformat()


@pytest.mark.parametrize(
    ("table", "column"),
    [("pools_pool", "tenant_id"), ("messaging_message", "tenant_id"), ("tenants_tenant", "id")],
)
def test_a_delivery_waits_for_its_lock_alone(
    shop, other, meta, later, locked, subscribe, table, column
):
    subscribe(shop.company)
    mine, theirs = shop.dispatch(), other.dispatch()
    changes = [
        change(each.account, statuses=[status(message, "delivered", pricing=pricing())])
        for each, message in ((shop, mine), (other, theirs))
    ]

    with locked(table, shop.company, column):
        for each, one in zip((shop, other), changes, strict=True):
            meta.post(envelope(each.account, one))
        meta.worker.run()
        later(minutes=20)
        assert other.money() == ("9.988200", "0.000000")
        assert shop.get(mine)["status"] == "accepted"

    later(seconds=11)
    assert shop.money() == ("9.988200", "0.000000")


def test_tenants_on_one_shared_number_are_told_apart(open_shop, open_company, meta, later, locked):
    account = meta.connect(None)
    shops = [open_shop(open_company(name, plan="shared"), account=account) for name in "AB"]
    for position, shop in enumerate(shops):
        shop.send(offer(phone(position)))

    with locked("pools_pool", shops[0].company):
        meta.flush()
        assert [shop.money()[0] for shop in shops] == ["10.000000", "9.988200"]

    later(seconds=11)
    assert shops[0].money() == ("9.988200", "0.000000")


def test_a_refused_send_is_recorded_once_its_pool_is_free(shop, other, meta, later, locked):
    refused = shop.send(offer(meta.sandbox.magic("response:131026")))

    with locked("pools_pool", shop.company):
        assert other.deliver()["status"] == "delivered"
        assert shop.get(refused)["status"] == "sending"

    later(seconds=2)
    assert shop.get(refused)["error"]["code"] == "131026"
    assert shop.money() == ("10.000000", "0.000000")


def test_an_expired_message_waits_for_its_pool_alone(shop, other, later, locked):
    soon = {"send_at": in_a(minutes=1), "expires_at": in_a(minutes=2)}
    mine, theirs = shop.send(offer(**soon)), other.send(offer(**soon))

    with locked("pools_pool", shop.company):
        later(minutes=3)
        assert [shop.get(mine)["status"], other.get(theirs)["status"]] == ["queued", "expired"]

    later(seconds=11)
    assert (shop.get(mine)["status"], shop.money()[1]) == ("expired", "0.000000")


def test_a_locked_quota_stops_only_its_tenant(shop, other, later, locked):
    mine = shop.send()

    with locked("messaging_quota", shop.company):
        assert other.deliver()["status"] == "delivered"
        assert shop.get(mine)["status"] == "queued"

    later(seconds=1)
    assert shop.get(mine)["status"] == "delivered"


def test_cycles_close_around_a_locked_pool(acme, rival, locked, time_machine):
    time_machine.move_to(timezone.now() + timedelta(days=32))

    with locked("pools_pool", acme):
        assert pool_tasks.close_due_cycles() == 1
    assert pool_tasks.close_due_cycles() == 1


def test_the_locked_tenants_own_requests_end(shop, impatient, locked):
    owner = shop.company.dashboard()

    with locked("pools_pool", shop.company):
        assert refusal(shop.api.post("/messages", offer())) == (503, "unavailable")
    with locked("tenants_membership", shop.company):
        member = ok(shop.api.get("/members"))["results"][0]
        page = owner.post(f"/team/{member['id']}", {"role": "owner"})

    assert (page.status_code, "Reload this page" in page.text) == (503, True)


def test_only_a_long_job_outlasts_the_deadline(impatient):
    with pytest.raises(OperationalError, match="statement timeout"), system_scope():
        sql.execute("SELECT pg_sleep(1.1)")
    with long_deadlines(), system_scope():
        assert sql.rows("SHOW statement_timeout") == [("6h",)]
    assert sql.rows("SHOW idle_in_transaction_session_timeout") == [("1min",)]


def test_the_balance_falls_back_to_the_last_known(shop, locked, settings, time_machine):
    settings.BALANCE_TIMEOUT_SECONDS = 0.2
    fresh = ok(shop.api.get("/balance"))
    # Reading then has to close the cycle, which needs the lock.
    time_machine.move_to(timezone.now() + timedelta(days=29, hours=23))
    with system_scope():
        sql.execute("UPDATE pools_pool SET cycle_ends_at = now() - interval '1 day'")

    with locked("pools_pool", shop.company):
        stale = ok(shop.api.get("/balance"))

    assert "stale" not in fresh
    assert (stale["balance"], stale["stale"], bool(stale["as_of"])) == ("10.000000", True, True)


def test_statuses_and_replies_are_settled_in_separate_transactions(shop, meta, db):
    message = shop.dispatch()
    reply = {"id": "wamid.in", "from": "919876500009", "type": "text", "text": {"body": "Hi"}}
    statuses = [status(message, "delivered", pricing=pricing())]

    meta.post(envelope(shop.account, change(shop.account, messages=[reply], statuses=statuses)))
    meta.worker.run()

    assert sorted(each["status"] for each in shop.messages()) == ["delivered", "received"]
    settled_by = "SELECT count(DISTINCT xmin::text) FROM webhooks_notification"
    assert db.superuser.execute(settled_by).fetchone() == (2,)


def test_the_inbox_says_that_the_data_is_busy_and_keeps_the_draft(shop, impatient, locked, browse):
    shop.hear()
    [conversation] = ok(shop.api.get("/conversations"))["results"]
    page = browse(shop.company.dashboard("agent"), expected_error="503")
    page.goto(f"/inbox/{conversation['id']}")
    box = page.get_by_role("textbox", name="Reply")

    with locked("pools_pool", shop.company):
        box.fill("On its way")
        box.press("Enter")
        expect(page.locator("#request-failed")).to_contain_text("data is busy")

    expect(box).to_have_value("On its way")


def test_fallback_templates_lock_their_pools_in_tenant_order(shop, other, later, monkeypatch):
    for each in (other, shop):
        each.hear(phone=phone(1))
        each.send(text(phone(1), fallback_template=template_of(), send_at=in_a(hours=25)))
    lock, first_locked = locking._lock, {}

    def note_order(**arguments):
        pools = lock(**arguments)
        first_locked.update(dict.fromkeys(pool.tenant_id for pool in pools))
        return pools

    monkeypatch.setattr(locking, "_lock", note_order)
    later(hours=26)

    assert list(first_locked) == [shop.company.tenant.id, other.company.tenant.id]
    assert shop.money() == other.money() == ("9.988200", "0.000000")
