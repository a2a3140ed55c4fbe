from datetime import timedelta

from django.utils import timezone

from apps.messaging.transitions import cancelling
from tests.support.api import ok
from tests.support.messages import offer, phone


def code(to=None, **fields):
    return offer(to or phone(1), name="code", value="123456", **fields)


def test_a_one_time_code_is_not_sent_stale_after_a_new_token(shop, meta, later):
    meta.sandbox.expire_tokens(shop.account.waba_id)
    stale, patient = shop.deliver(code()), shop.deliver(offer(phone(2)))

    later(minutes=9)
    assert shop.get(stale)["status"] in ("queued", "throttled")
    later(minutes=2)
    meta.reconnect(shop.company, shop.account.waba_id, meta.sandbox.set_token(shop.account.waba_id))
    meta.flush()

    assert (shop.get(stale)["status"], shop.get(patient)["status"]) == ("expired", "delivered")
    assert "time to live" in shop.get(stale)["error"]["message"]
    assert shop.money() == ("9.988200", "0.000000")


def test_the_dispatcher_checks_the_time_to_live_itself(shop, meta, time_machine):
    message = shop.send(code())

    time_machine.move_to(timezone.now() + timedelta(minutes=11))
    meta.flush()

    assert (shop.get(message)["status"], meta.sandbox.sends()) == ("expired", [])


def test_the_time_to_live_counts_from_the_scheduled_time(shop, later):
    message = shop.send(code(send_at=(timezone.now() + timedelta(hours=1)).isoformat()))

    later(minutes=30)
    later(minutes=31)

    assert shop.get(message)["status"] == "delivered"


def test_a_paused_campaigns_messages_outlast_their_time_to_live(marketer, later, settings):
    settings.MESSAGE_TTL_SECONDS = 600
    marketer.load_indians(3)
    campaign = marketer.launch()
    marketer.feed(campaign)
    marketer.do("pause", campaign)

    later(hours=1)
    marketer.do("resume", campaign)
    marketer.run(campaign)

    assert marketer.counts(campaign) == {"delivered": 3}


def test_disconnecting_says_what_waits_and_cancels_it(shop, meta, monkeypatch):
    monkeypatch.setattr(cancelling, "_BATCH", 2)
    shop.send_all(offer(phone(position)) for position in range(3))
    owner, waba_id = shop.company.dashboard(), shop.account.waba_id

    assert ok(shop.api.get(f"/wabas/{waba_id}"))["waiting_messages"] == 3
    assert "3 messages are waiting" in owner.get(f"/numbers/accounts/{waba_id}").text
    page = owner.post(f"/numbers/accounts/{waba_id}/disconnect", follow=True)
    meta.flush()
    meta.reconnect(shop.company, waba_id, shop.account.token)
    meta.flush()

    assert "cancelled, free of charge: 3" in page.text
    assert [each["status"] for each in shop.messages()] == ["cancelled"] * 3
    assert (shop.money(), meta.sandbox.sends()) == (("10.000000", "0.000000"), [])
