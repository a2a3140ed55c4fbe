from datetime import timedelta

from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.core.scope import system_scope
from apps.messaging.errors.failures import read_error
from apps.messaging.limits import breaker
from apps.messaging.models import Attempt
from apps.whatsapp.models import Number
from tests.support.api import ok, refusal
from tests.support.messages import offer, phone, status, text
from tests.support.pages import words_on


def listed(client, **query):
    return [str(row.message.id) for row in client.get("/messages", query).context["rows"]]


def page_of(client, message):
    return words_on(client.get(f"/messages/{message['id']}"))


def test_the_log_is_searched_and_filtered(shop, agent, open_shop, rival):
    delivered = shop.deliver(offer(phone(1)))
    shop.api.post("/messages", text(phone(2)))
    received = shop.hear(phone=phone(3), name="Mira Okafor")
    [blocked] = shop.messages(status="blocked")
    theirs = open_shop(rival).deliver(offer(phone(1)))

    for query, found in [
        ({"q": "+91 98765 00001"}, [delivered]),
        ({"q": delivered["id"]}, [delivered]),
        ({"q": delivered["wamid"]}, [delivered]),
        ({"q": delivered["id"][-8:].upper()}, [delivered]),
        ({"q": "…" + delivered["id"][-8:]}, [delivered]),
        ({"q": "…" + delivered["wamid"][-8:]}, [delivered]),
        ({"q": theirs["id"][-8:]}, []),
        ({"q": "mira"}, [received]),
        ({"q": theirs["id"]}, []),
        ({"q": theirs["wamid"]}, []),
        ({"errors": "on"}, [blocked]),
        ({"direction": "inbound"}, [received]),
        ({"source": "api"}, [blocked, delivered]),
        ({"status": "blocked"}, [blocked]),
        ({"contact": received["contact"]}, [received]),
    ]:
        assert listed(agent, **query) == [each["id"] for each in found], query
        query = {name: "true" if value == "on" else value for name, value in query.items()}
        assert [each["id"] for each in shop.messages(**query)] == [each["id"] for each in found]
    assert agent.get(f"/messages/{theirs['id']}").status_code == 404
    assert "Recent messages Hi Received" in words_on(agent.get(f"/contacts/{received['contact']}"))


def test_pages_give_a_refusals_reason_in_plain_words(shop, agent):
    shop.api.post("/messages", text(phone(2)))
    shop.hear("STOP")
    shop.api.post("/messages", offer())

    log = words_on(agent.get("/messages"))
    assert "Blocked They have not written in the last 24 hours" in log
    assert "recipient_suppressed" not in log
    assert "fallback_template" not in page_of(agent, shop.messages(status="blocked")[1])


def test_a_full_page_of_the_log_takes_no_more_queries_than_one_row(shop, agent):
    def queries():
        with CaptureQueriesContext(connection) as captured:
            return agent.get("/messages").context["page"], len(captured)

    first = shop.send()
    agent.get("/messages")
    _, for_one = queries()
    shop.send_all(offer(phone(position)) for position in range(50))
    page, for_fifty = queries()

    assert for_fifty == for_one
    assert listed(agent, cursor=page.next_cursor) == [first["id"]]


def test_a_delivered_message_shows_its_price_and_its_exchange_with_meta(shop, agent):
    message = shop.deliver()

    page = page_of(agent, message)
    details = ok(shop.api.get(f"/messages/{message['id']}/details"))

    assert "$0.0118" in page
    assert "Market India" in page
    assert "Meta's response: HTTP 200" in page
    assert "estimate" not in page
    [attempt] = details["attempts"]
    assert attempt["request"]["biz_opaque_callback_data"] == f"{message['id']}:1"
    assert attempt["response"]["messages"][0]["id"] == message["wamid"]
    assert details["price"]["Price"] == "0.011800 USD"


def test_a_token_that_meta_repeats_is_not_shown(shop, agent):
    message, replaced = shop.dispatch(), "EAAB" + "x" * 60
    with system_scope():
        Attempt.objects.update(response=f"Malformed {shop.account.token} {replaced}".encode())

    assert "Malformed *** ***" in page_of(agent, message)
    reason = read_error({"code": 190, "message": "Malformed access token abc123"}).reason
    assert reason.endswith("Malformed access token ***")


def test_a_charge_without_metas_pricing_is_flagged(shop, agent, later):
    message = shop.dispatch()
    shop.report(status(message, "delivered"))
    assert "has not yet said how it bills" in page_of(agent, message)

    later(hours=2)

    assert "This is an estimate" in page_of(agent, message)


def test_a_waiting_message_says_why_and_can_be_cancelled(shop, agent):
    message = shop.send(offer(send_at=(timezone.now() + timedelta(days=1)).isoformat()))
    path = f"/messages/{message['id']}"
    seen = {"X-Version": agent.get(path).context["version"]}
    assert agent.get(path, headers=seen).status_code == 204
    with system_scope():
        Number.objects.update(pause_reason="unregistered")
        id = Number.objects.get().id
    breaker.record({id: 1000}, {id: 1000}, now=timezone.now())

    page = words_on(agent.get(path, headers=seen))
    assert "It is scheduled. Waiting until" in page
    assert "Its number is paused. It is not registered" in page
    assert "sending is halted" in page
    assert ok(shop.api.get("/limits"))["numbers"][0]["breaker_open"] is True

    assert "cancelled before it left" in words_on(agent.post(f"{path}/cancel", follow=True))
    assert shop.money() == ("10.000000", "0.000000")


def test_a_failure_is_explained_and_sent_again_only_once(shop, agent):
    shop.meta.sandbox.script("response:135000")
    failed = shop.deliver()
    assert failed["error"]["message"] in page_of(agent, failed)
    assert "Send again" in page_of(agent, failed)

    first = agent.post(f"/messages/{failed['id']}/resend")
    second = ok(shop.api.post(f"/messages/{failed['id']}/resend"))
    shop.meta.flush()

    assert first.url == f"/messages/{second['id']}"
    assert second["content"] == failed["content"]
    assert shop.money() == ("9.988200", "0.000000")
    assert "It was sent again." in page_of(agent, failed)


def test_a_message_that_may_have_arrived_is_not_sent_again(shop, agent, later):
    shop.meta.sandbox.script("lost_response")
    message = shop.dispatch()
    path = f"/messages/{message['id']}/resend"
    assert refusal(shop.api.post(path)) == (409, "not_resendable")

    later(hours=2)

    assert shop.get(message)["error"]["code"] == "unconfirmed"
    assert "Send again" not in page_of(agent, message)
    assert refusal(shop.api.post(path)) == (409, "not_resendable")
