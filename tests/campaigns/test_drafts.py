from django.core.files.uploadedfile import SimpleUploadedFile

from tests.support.api import ok, refusal
from tests.support.races import race
from tests.support.sandbox import template

POSTER = template("poster", "See {{1}} now.", {"type": "HEADER", "format": "IMAGE"})
PNG = b"\x89PNG\r\n\x1a\n" + bytes(64)


def test_a_wrong_field_is_named(marketer):
    marketer.load_indians(1)
    for fields, path in [
        ({"name": "a\0b"}, "name"),
        ({"from": "123"}, "from"),
        ({"audience": {"labels": ["nobody"]}}, "audience"),
        ({"variables": {"1": {"value": "a", "field": "name"}}}, "variables.1"),
        ({"variables": {"1": "name"}}, "variables.1"),
        ({"variables": {"\0": {"value": "a"}}}, "variables"),
        ({"scheduled_at": "2020-01-01T00:00:00Z"}, "scheduled_at"),
        ({"scheduled_at": "9999-12-31T23:00:00-08:00"}, "scheduled_at"),
    ]:
        answer = marketer.create(**fields)
        assert (answer.status_code, list(answer.json()["error"]["fields"])) == (400, [path]), fields
    assert refusal(marketer.create("missing")) == (422, "template_unavailable")
    half = marketer.api.patch(f"/campaigns/{marketer.draft()['id']}", {"template": {"name": "x"}})
    assert refusal(half) == (400, "invalid_request")


def test_the_language_may_be_written_as_in_a_message(marketer):
    marketer.load_indians(1)
    path = f"/campaigns/{marketer.draft()['id']}"

    def choose(language):
        return marketer.api.patch(path, {"template": {"name": "receipt", "language": language}})

    assert ok(choose({"code": "en"}))["template"] == {"name": "receipt", "language": "en"}
    for wrong in ({}, {"code": ["en"]}, {"code": "e\0n"}):
        assert refusal(choose(wrong)) == (400, "invalid_request")


def test_a_refused_launch_says_why_and_leaves_the_draft(marketer):
    marketer.load(*(f"+49151234567{n:02},Fan," for n in range(74)), header="phone,name,city")
    for variables, expected in [
        ({}, (422, "template_unfilled")),
        ({"1": {"value": "a"}, "2": {"value": "b"}}, (422, "template_unfilled")),
        ({"1": {"value": "two\nlines"}}, (422, "template_unfilled")),
        ({"1": {"field": "nickname"}}, (422, "template_unfilled")),
        ({"1": {"field": "name"}}, (402, "insufficient_funds")),
    ]:
        campaign = marketer.draft(variables=variables)
        assert refusal(marketer.ask("launch", campaign)) == expected, variables
        assert marketer.get(campaign) == campaign
    nobody = marketer.draft(audience={"filter": {"search": "Nobody"}})
    assert refusal(marketer.ask("launch", nobody)) == (422, "no_recipients")
    assert ok(marketer.api.get("/quotations"))["results"] == []


def test_launching_many_times_at_once_launches_once(marketer):
    marketer.load_indians(3)
    campaign = marketer.draft()

    answers = race(lambda _: marketer.do("launch", campaign), range(4))

    assert len({answer["quotation"] for answer in answers}) == 1
    assert marketer.run(campaign)["counts"]["delivered"] == len(marketer.reached()) == 3
    edit = marketer.api.patch(f"/campaigns/{campaign['id']}", {"name": "Late"})
    assert refusal(edit) == refusal(marketer.ask("pause", campaign)) == (409, "wrong_status")


def test_a_preview_and_a_test_use_real_contacts(marketer):
    marketer.load("+919876500001,Asha", "+919876500002,")
    campaign = marketer.draft()

    previews = ok(marketer.api.get(f"/campaigns/{campaign['id']}/preview"))["results"]
    test = marketer.do("test", campaign, to="+91 98765 09999")
    marketer.meta.flush()

    assert [each["message"]["body"][:11] for each in previews] == ["Hello Asha,", "Hello there"]
    assert test["content"]["components"][0]["parameters"][0]["text"] == "Asha"
    assert marketer.shop.get(test)["charged"] == "0.011800"
    assert marketer.get(campaign) == campaign


def test_a_header_image_is_checked_then_sent(market, open_shop, acme):
    marketer = market(open_shop(acme, templates=[POSTER]))
    marketer.load_indians(2)
    image = ok(acme.api.upload("/media", {"file": SimpleUploadedFile("a.png", PNG, "image/png")}))

    def poster(file):
        return marketer.draft("poster", variables={"header": {"value": file}, "1": {"value": "it"}})

    assert refusal(marketer.ask("launch", poster(acme.id))) == (422, "template_unfilled")
    good, orphan = poster(image["id"]), poster(image["id"])
    assert marketer.run(marketer.do("launch", good))["funnel"]["delivered"] == 2

    marketer.do("launch", orphan)
    ok(acme.api.delete(f"/media/{image['id']}"))
    stopped = marketer.run(orphan)
    assert (stopped["pause_reason"], stopped["pending"]) == ("cannot_send", 2)


def test_another_tenant_finds_neither_campaign_nor_quotation(marketer, rival):
    marketer.load_indians(1)
    campaign = marketer.launch()
    one, quotation = f"/campaigns/{campaign['id']}", f"/quotations/{campaign['quotation']}"

    answers = [
        *(rival.api.get(path) for path in (one, f"{one}/preview", quotation, f"{quotation}/pdf")),
        *(rival.api.post(f"{one}/{action}") for action in ("quote", "launch", "pause", "cancel")),
        rival.dashboard().get(one),
        rival.dashboard().get(f"{quotation}/pdf"),
    ]

    assert {answer.status_code for answer in answers} == {404}
    assert ok(rival.api.get("/campaigns"))["results"] == []
