"""A thread shows what was said, in the order in which it was said."""

import time
from datetime import timedelta

import pytest
from django.utils import timezone

from tests.support.api import ok
from tests.support.inbound import received
from tests.support.messages import change, envelope, offer, phone
from tests.support.pages import picture, words_on
from tests.support.sandbox import PHONE, template


def said(id, body, ago=60):
    at = str(int(time.time()) - ago)
    return {"id": id, "timestamp": at, "type": "text", "text": {"body": body}}


def edit(id, of, body, ago=30):
    message = {"type": "text", "text": {"body": body}}
    return changing(id, "edit", {"original_message_id": of, "message": message}, ago)


def changing(id, kind, body, ago=10):
    return {"id": id, "timestamp": str(int(time.time()) - ago), "type": kind, kind: body}


def arrive(shop, *messages, sender=PHONE):
    """Each in a webhook of its own."""
    for message in messages:
        shop.meta.post(received(shop, [message], sender))
        shop.meta.flush()


def conversation(shop):
    return ok(shop.api.get("/conversations", q=PHONE))["results"][0]


def lines(shop, agent, **query):
    return agent.get(f"/inbox/{conversation(shop)['id']}", query).context["lines"]


def test_messages_are_ordered_by_metas_time_on_every_page(shop, agent):
    arrive(shop, said("b", "No, keep it", ago=3), said("a", "Cancel my order", ago=5))

    assert [e.shown.summary for e in lines(shop, agent)] == ["Cancel my order", "No, keep it"]
    assert (conversation(shop)["preview"], conversation(shop)["unread"]) == ("No, keep it", 2)
    path = f"/conversations/{conversation(shop)['id']}"
    first = ok(shop.api.get(f"{path}/messages", limit=1))
    pages = first["results"] + ok(shop.api.get(first["next"]))["results"]
    assert [each["wamid"] for each in pages] == ["b", "a"]

    seen = agent.get(f"/inbox/{conversation(shop)['id']}").context["last_arrival"]
    assert ok(shop.api.post(f"{path}/read", {"through": str(seen)}))["unread"] == 0


def test_a_scheduled_message_stands_where_it_left(shop, agent, later):
    shop.send(offer(send_at=(timezone.now() + timedelta(hours=2)).isoformat()))
    later(hours=1)
    arrive(shop, said("a", "Any offers?"))
    later(hours=2, flush=False)

    assert [each.shown.message.type for each in lines(shop, agent)] == ["text", "template"]


@pytest.mark.parametrize("order", ["012", "021", "210"])
def test_the_last_edit_replaces_the_text_in_any_order_of_arrival(shop, agent, order):
    messages = [said("a", "Two teas"), edit("b", "a", "Three", 30), edit("c", "a", "Four", 20)]
    arrive(shop, *(messages[int(place)] for place in order), messages[1])

    [line] = lines(shop, agent)
    [message] = shop.messages()
    assert (line.shown.summary, line.shown.bubble["edited"]) == ("Four", True)
    assert (message["content"], bool(message["edited_at"])) == ({"body": "Four"}, True)
    assert (conversation(shop)["preview"], conversation(shop)["unread"]) == ("Four", 1)


def test_a_caption_is_edited_and_a_deletion_takes_the_file(shop, agent):
    photo = shop.hear(type="image", file=picture().read(), mime_type="image/png")
    named = {"original_message_id": photo["wamid"]}
    new = {"type": "image", "image": {"id": "77", "caption": "In blue"}}

    arrive(shop, changing("b", "edit", {**named, "message": new}))
    assert shop.get(photo)["content"] == {**photo["content"], "caption": "In blue"}

    arrive(shop, changing("c", "revoke", named), changing("d", "edit", {**named, "message": new}))
    assert [e.shown.summary for e in lines(shop, agent)] == ["The sender deleted this message."]
    assert (shop.get(photo)["content"], bool(shop.get(photo)["revoked_at"])) == (None, True)
    assert ok(shop.api.get("/media"))["results"] == []


def test_only_its_sender_changes_a_message(shop, agent):
    ours = shop.deliver()
    arrive(shop, said("a", "Mine"), edit("b", ours["wamid"], "Free tea"))
    arrive(shop, edit("c", "a", "Not mine"), sender=phone(7))
    echoes = [{**each, "to": PHONE} for each in (said("d", "At 5"), edit("e", "d", "At 6"))]
    echoed = change(shop.account, "smb_message_echoes", message_echoes=echoes)
    shop.meta.post(envelope(shop.account, echoed))
    shop.meta.flush()

    texts = [each.shown.summary for each in lines(shop, agent)]
    assert sorted(texts)[:2] + sorted(texts)[3:] == ["At 6", "Free tea", "Mine"]
    assert shop.get(ours)["content"] == ours["content"]


def test_a_change_without_its_message_is_a_note_that_reopens_nothing(shop, agent):
    arrive(shop, changing("a", "unsupported", {"type": "edit"}), edit("b", "gone", "Three"))

    page = words_on(agent.get(f"/inbox/{conversation(shop)['id']}"))
    assert "They edited an earlier message." in page
    assert "Three An edit of an earlier message" in page
    assert "cannot be shown" not in page
    assert (conversation(shop)["state"], conversation(shop)["unread"]) == ("closed", 0)


def test_editing_a_message_to_stop_opts_out(shop):
    arrive(shop, said("a", "STPO"), edit("b", "a", "STOP"))

    assert shop.api.post("/messages", offer()).json()["error"]["code"] == "recipient_suppressed"


def test_a_reaction_finds_its_message_on_an_older_page_or_before_it_arrives(shop, agent):
    arrive(shop, changing("r", "reaction", {"message_id": "a", "emoji": "👍"}, ago=50))
    shop.meta.post(
        received(shop, [said("a", "First"), *(said(f"m{n}", "x", 5) for n in range(50))])
    )
    shop.meta.flush()
    arrive(shop, changing("s", "reaction", {"message_id": "a", "emoji": "🎉"}, ago=0))

    newest = agent.get(f"/inbox/{conversation(shop)['id']}").context
    older = lines(shop, agent, before=newest["thread"].next_cursor)
    assert {each.shown.summary for each in newest["lines"]} == {"x"}
    assert [(e.shown.summary, e.reactions) for e in older] == [
        ("First", {"inbound": "🎉"}),
        ("x", {}),
    ]


def test_a_template_is_shown_as_it_was_sent(shop, agent):
    first = shop.deliver()
    waiting = shop.send(offer(phone(2), send_at=(timezone.now() + timedelta(days=1)).isoformat()))
    [id] = [e["id"] for e in ok(shop.api.get("/templates"))["results"] if e["name"] == "offer"]
    edited = template("offer", "Dear {{1}}, it is 5% off.")["components"]
    edited[0]["example"] = {"body_text": [["Asha"]]}
    ok(shop.api.patch(f"/templates/{id}", {"components": edited}))
    shop.meta.flush()
    time.sleep(1)
    second = shop.deliver()
    at_meta = [template("offer", "Bye {{1}}, it is over.")]
    shop.meta.sandbox.add_waba(shop.account.waba_id, templates=at_meta)
    ok(shop.api.post("/templates/sync"))

    for message, words in [(first, "20% off"), (second, "it is 5% off"), (waiting, "it is over")]:
        assert words in words_on(agent.get(f"/messages/{message['id']}"))


def test_an_ads_referral_is_on_the_message(shop):
    referral = {"source_type": "ad", "ctwa_clid": "CLICK1"}

    assert shop.hear(referral=referral)["referral"] == referral
    assert shop.hear()["referral"] is None
