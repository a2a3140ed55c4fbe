from datetime import timedelta

from django.utils import timezone

from apps.core.scope import system_scope
from apps.core.workers import stopping
from apps.messaging import tasks
from apps.messaging.dispatch import loop, presend_checks
from apps.messaging.errors import failures
from apps.messaging.models import Window
from apps.tenants.models import Tenant
from apps.whatsapp.models import Number, Template
from tests.fixtures.sending import Shop
from tests.support.api import ok, refusal
from tests.support.messages import offer, phone, template_of, text


def in_an(**span):
    return (timezone.now() + timedelta(**span)).isoformat()


def values_sent(meta):
    return [
        send["body"]["template"]["components"][0]["parameters"][0]["text"]
        for send in meta.sandbox.sends()
    ]


def test_a_scheduled_message_waits_for_its_time_and_holds_nobody_up(shop, later):
    scheduled, prompt = shop.send(offer(send_at=in_an(hours=1))), shop.deliver()

    later(minutes=59)
    assert (shop.get(scheduled)["status"], prompt["status"]) == ("queued", "delivered")

    later(minutes=2)
    assert shop.get(scheduled)["status"] == "delivered"


def test_a_message_whose_expiry_passes_never_leaves(shop, meta, later):
    by_sweep = shop.send(offer(expires_at=in_an(seconds=60)))
    later(minutes=2)

    assert (shop.get(by_sweep)["status"], meta.sandbox.sends()) == ("expired", [])
    assert shop.money() == ("10.000000", "0.000000")


def test_the_dispatcher_checks_the_expiry_itself(shop, meta, later, monkeypatch):
    monkeypatch.setattr(tasks.timeouts, "apply_timeouts", lambda now: {})
    message = shop.send(offer(expires_at=in_an(seconds=60)))

    later(minutes=2)

    assert (shop.get(message)["status"], meta.sandbox.sends()) == ("expired", [])


def test_only_a_waiting_message_can_be_cancelled(shop, meta):
    gone, waiting = shop.deliver(), shop.send()

    for _ in range(2):
        assert ok(shop.api.post(f"/messages/{waiting['id']}/cancel"))["status"] == "cancelled"
    meta.flush()

    assert refusal(shop.api.post(f"/messages/{gone['id']}/cancel")) == (409, "not_cancellable")
    assert len(meta.sandbox.sends()) == 1
    assert shop.money() == ("9.988200", "0.000000")


def test_messages_to_one_person_leave_in_order_even_across_a_retry(shop, meta, later):
    meta.sandbox.script("delivered", "response:131016")
    shop.send_all(offer(value=value) for value in "abcd")

    meta.flush()
    later(seconds=5)

    assert values_sent(meta) == ["a", "b", "b", "c", "d"]


def test_high_priority_overtakes_what_was_queued_before_it(shop, meta, settings):
    settings.DISPATCH_MAX_IN_FLIGHT = 1
    names = ["low", "normal", "high"]
    shop.send_all(offer(phone(n), value=name, priority=name) for n, name in enumerate(names))

    meta.flush()

    assert values_sent(meta) == ["high", "normal", "low"]


def test_tenants_on_one_number_take_turns(open_shop, open_company, meta, settings):
    settings.DISPATCH_MAX_IN_FLIGHT = 5
    account = meta.connect(None)
    large, small = (Shop(open_company(n, plan="shared"), meta, account=account) for n in "LS")
    large.send_all(offer(phone(position), value="large") for position in range(40))
    small.send(offer(phone(99), value="small"))

    meta.worker.run()

    assert values_sent(meta).index("small") <= 5


def test_a_suspended_tenant_neither_queues_nor_sends(shop, meta):
    waiting = shop.send()
    with system_scope():
        Tenant.objects.update(suspended_at=timezone.now())

    meta.flush()

    assert shop.get(waiting)["status"] == "queued"
    assert refusal(shop.api.post("/messages", offer())) == (403, "tenant_suspended")


def test_a_template_paused_while_waiting_is_not_sent(shop, meta, later):
    message = shop.send(offer(send_at=in_an(hours=1)))
    meta.sandbox.change_template(shop.account.waba_id, "offer", status="PAUSED")
    meta.flush()

    later(hours=2)

    assert shop.get(message)["error"]["code"] == "template_unavailable"
    assert meta.sandbox.sends() == []


def test_a_lost_wake_up_is_made_good_by_the_sweep(shop, meta, later):
    message = shop.send()
    meta.worker.waiting.clear()

    later(seconds=2)

    assert shop.get(message)["status"] == "delivered"


def test_wake_ups_are_coalesced(shop, meta):
    meta.worker.run()
    for position in range(3):
        shop.send(offer(phone(position)))

    assert [name for name, *_ in meta.worker.waiting].count(tasks.drain_queue.name) == 1


def test_a_worker_that_is_stopped_finishes_what_is_in_flight(shop, meta, settings, monkeypatch):
    settings.DISPATCH_MAX_IN_FLIGHT = 3
    shop.send_all(offer(phone(position)) for position in range(5))
    monkeypatch.setattr(loop, "inform_breakers", lambda *args, **kwargs: stopping.set())

    try:
        tasks.drain_queue.apply(throw=True)
    finally:
        stopping.clear()

    assert sorted(each["status"] for each in shop.messages()) == ["accepted"] * 3 + ["queued"] * 2


def test_closed_windows_are_cleaned_up(shop, later):
    shop.hear(at=timezone.now() - timedelta(hours=25))
    shop.hear(phone=phone(2))

    assert tasks.clean_up.apply().get()["windows"] == 2  # a phone number and a user id
    with system_scope():
        assert Window.objects.count() == 2


def test_a_slow_number_with_many_tenants_holds_no_other_number_up(
    shop, open_company, meta, settings
):
    settings.DISPATCH_MAX_IN_FLIGHT = 5
    account = meta.connect(None)
    with system_scope():
        Number.objects.filter(tenant=None).update(throughput_override=2)
    for name in "ABC":
        Shop(open_company(name, plan="shared"), meta, account=account).send(offer(value="slow"))
    shop.send_all(offer(phone(position), value="quick") for position in range(10))

    meta.worker.run()

    assert values_sent(meta)[-1] == "slow"


def test_what_cannot_be_decrypted_waits_and_stops_nothing_else(shop, open_shop, rival, db, later):
    other = open_shop(rival)
    messages = [shop.send(offer(phone(1))), shop.send(offer(phone(2))), other.send()]

    def flip_key_ids():
        for table, column, row in [
            ("messaging_messagecontent", "data", f"id = '{messages[0]['id']}'"),
            ("whatsapp_waba", "access_token", f"tenant_id = '{rival.id}'"),
        ]:
            flipped = f"set_byte({column}, 0, get_byte({column}, 0) # 1)"
            db.superuser.execute(f"UPDATE {table} SET {column} = {flipped} WHERE {row}")

    flip_key_ids()
    shop.meta.flush()
    assert [send["to"] for send in shop.meta.sandbox.sends()] == [phone(2)]

    flip_key_ids()
    later(minutes=6)
    assert {each["status"] for each in shop.messages() + other.messages()} == {"delivered"}


def test_a_message_that_crashes_the_dispatcher_stops_no_other(shop, meta, later, monkeypatch):
    shop.hear(phone=phone(1))
    soon = {"send_at": in_an(hours=25)}
    unscreened = text(phone(1), fallback_template=template_of(), **soon)
    unrecorded = offer(meta.sandbox.magic("response:131026"), **soon)
    messages = shop.send_all([unscreened, text(phone(1), priority="high", **soon), unrecorded])
    messages.append(shop.send(offer(phone(2), **soon)))

    with monkeypatch.context() as patch:
        patch.setattr(presend_checks, "estimate_prices", lambda *args: 1 / 0)
        patch.setattr(failures, "suppress_after", lambda *args, **kwargs: 1 / 0)
        later(hours=26)
    statuses = [shop.get(each)["status"] for each in messages]
    assert statuses == ["queued", "failed", "sending", "delivered"]

    later(minutes=6)
    statuses = [shop.get(each)["status"] for each in messages]
    assert statuses == ["delivered", "failed", "unknown", "delivered"]


def test_a_message_whose_fallback_template_was_deleted_fails_as_without_one(shop, later):
    shop.hear(phone=phone(1))
    message = shop.send(text(phone(1), fallback_template=template_of(), send_at=in_an(hours=25)))
    with system_scope():
        Template.objects.filter(name="offer").delete()

    later(hours=26)

    assert shop.get(message)["error"]["code"] == "window_closed"
    assert shop.money() == ("10.000000", "0.000000")
