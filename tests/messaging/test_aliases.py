"""Meta may know a person by another number than the one dialled, or by one that fits no plan."""

import pytest

from tests.fixtures.sending import ROOMY
from tests.support.api import ok, refusal
from tests.support.messages import offer, phone, status, text

SUPPRESSED = (422, "recipient_suppressed")
DIALLED, ALIAS, OLD_PLAN = "+2290197123456", "+22997123456", "+22507123456"


def contacts(shop, **query):
    return ok(shop.api.get("/contacts", **query))["results"]


def test_metas_answer_alone_makes_a_stop_from_the_alias_count(shop):
    sent = shop.dispatch(offer(DIALLED))

    assert shop.hear("STOP", phone=ALIAS)["contact"] == sent["contact"]

    assert [(each["phone"], each["suppressed"]) for each in contacts(shop)] == [(DIALLED, True)]
    for number in (DIALLED, ALIAS):
        assert refusal(shop.api.post("/messages", offer(number))) == SUPPRESSED
        assert len(contacts(shop, q=number)) == 1


@pytest.mark.parametrize(
    ("said", "writer"),
    [
        ({"recipient_id": "551153654321"}, {"phone": "+551153654321"}),
        ({"recipient_user_id": "BR.123"}, {"user_id": "BR.123"}),
    ],
)
def test_a_status_alone_does_too(shop, said, writer):
    sent = shop.dispatch(offer("+5511953654321"))
    shop.report(status(sent, "sent", **said))

    assert shop.hear("STOP", **writer)["contact"] == sent["contact"]
    assert refusal(shop.api.post("/messages", offer("+5511953654321"))) == SUPPRESSED


@pytest.mark.parametrize(("words", "answer"), [("Hi", 202), ("STOP", 422)])
def test_who_wrote_first_is_merged_with_their_window_and_opt_out(shop, words, answer):
    heard = shop.hear(words, phone=ALIAS)

    sent = shop.dispatch(offer(DIALLED))

    assert [each["id"] for each in contacts(shop)] == [heard["contact"]] == [sent["contact"]]
    for body in (offer(DIALLED), text(DIALLED)):
        assert shop.api.post("/messages", body).status_code == answer


def test_on_a_shared_number_a_reply_from_the_alias_finds_its_tenant(
    meta, open_shop, open_company, later
):
    shop = open_shop(open_company("A", plan="shared"), account=meta.connect(None, numbers=[ROOMY]))
    shop.deliver(offer(DIALLED))
    later(days=31)
    sent = shop.deliver(offer(DIALLED))

    assert shop.hear("STOP", phone=ALIAS)["contact"] == sent["contact"]
    assert refusal(shop.api.post("/messages", offer(DIALLED))) == SUPPRESSED


def test_a_corrected_number_leaves_the_old_ones_aliases_behind(shop):
    id = shop.deliver(offer(DIALLED))["contact"]
    assert len(ok(shop.api.get("/contact-changes"))["results"]) == 1

    ok(shop.api.patch(f"/contacts/{id}", {"phone": phone(7)}))

    assert shop.hear("STOP", phone=ALIAS)["contact"] != id
    assert shop.deliver(offer(phone(7)))["status"] == "delivered"


def test_a_late_status_does_not_bring_an_erased_person_back(shop):
    sent = shop.dispatch(offer(DIALLED))
    assert ok(shop.api.post("/contacts/erase", {"address": ALIAS})) == {"contacts": 1}

    shop.report(status(sent, "sent", recipient_id=ALIAS[1:]))

    assert contacts(shop) == []


def test_an_address_that_meta_gave_is_usable_everywhere(shop, marketer):
    assert refusal(shop.api.post("/messages", offer(OLD_PLAN)))[0] == 400
    id = shop.hear(phone=OLD_PLAN)["contact"]
    [conversation] = ok(shop.api.get("/conversations"))["results"]

    ok(shop.api.post(f"/conversations/{conversation['id']}/messages", {"text": {"body": "Hello"}}))
    shop.send(text(OLD_PLAN[1:]))
    ok(shop.api.patch(f"/contacts/{id}", {"phone": OLD_PLAN, "name": "Awa", "labels": ["fans"]}))
    marketer.launch()
    shop.meta.flush()
    assert [each["status"] for each in shop.messages(direction="outbound")] == ["delivered"] * 3
    assert len(shop.messages(q=OLD_PLAN)) == 4

    shop.company.dashboard().post("/contacts/opt-outs", {"address": OLD_PLAN})
    assert len(ok(shop.api.get("/suppressions", q=OLD_PLAN))["results"]) == 1
    shop.api.delete(f"/contacts/{id}")
    assert ok(shop.api.post("/contacts/erase", {"address": OLD_PLAN})) == {"contacts": 1}


def test_a_number_that_may_be_national_is_refused_everywhere(shop):
    national, client = "(479) 555-0112", shop.company.dashboard()
    answers = [
        shop.api.post("/messages", offer(national)),
        shop.api.post("/messages/batch", {"messages": [offer(national)]}),
        shop.api.post("/contacts", {"phone": national}),
        shop.api.post("/suppressions", {"address": national}),
        client.post("/contacts/new", {"phone": national, "consent": "unknown"}),
    ]

    assert all("without its country code" in each.text for each in answers)
    assert (contacts(shop), shop.messages()) == ([], [])
