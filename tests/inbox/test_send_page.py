from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from tests.support.api import ok
from tests.support.pages import HTMX, picture, words_on
from tests.support.races import race
from tests.support.sandbox import PHONE, template


def filled(shop, name="offer", **fields):
    [id] = [
        each["id"] for each in ok(shop.api.get("/templates"))["results"] if each["name"] == name
    ]
    return {"nonce": "1", "to": PHONE, "template": id, "value.1": "Asha", **fields}


def test_a_template_is_sent_once_however_often_the_button_is_pressed(shop):
    form = filled(shop, priority="high")
    clients = [shop.company.dashboard("agent") for _ in range(3)]

    answers = race(lambda client: client.post("/messages/new", form), clients)
    shop.meta.flush()

    [message] = shop.messages()
    assert {answer.url for answer in answers} == {f"/messages/{message['id']}"}
    assert (message["source"], message["priority"]) == ("inbox", "high")
    assert shop.money() == ("9.988200", "0.000000")

    clients[0].post("/messages/new", {**form, "value.1": "Ravi"})
    assert len(shop.messages()) == 2


def test_the_picker_searches_and_previews_without_sending(shop, agent):
    found = words_on(agent.post("/messages/new", {"search": "is paid"}, headers=HTMX))
    assert "receipt en · Utility" in found
    assert "offer" not in found

    draft = agent.post("/messages/new", filled(shop, **{"value.1": "<b>Mira</b>"}), headers=HTMX)
    assert "&lt;b&gt;Mira" in draft.text.partition('id="preview"')[2]
    assert shop.messages() == []


def test_times_are_read_in_the_companys_zone(shop, agent):
    ok(shop.company.staff.patch(f"/tenants/{shop.company.id}", {"time_zone": "Asia/Kolkata"}))
    day = (datetime.now(ZoneInfo("UTC")) + timedelta(days=2)).date()

    agent.post("/messages/new", filled(shop, send_at=f"{day}T09:00", expires_at=f"{day}T10:00"))

    [message] = shop.messages()
    assert message["send_at"] == f"{day}T03:30:00Z"
    assert message["expires_at"] == f"{day}T04:30:00Z"


def test_a_mistake_is_named_and_the_input_kept(shop, agent):
    for wrong, problem in [
        ({"to": "12"}, "too few digits"),
        ({"to": "+91\0"}, "Null characters"),
        ({"template": ""}, "Choose a template."),
        ({"template": shop.company.id}, "cannot send that template"),
        ({"value.1": ""}, "This field is required."),
        ({"expires_at": "2020-01-01T10:00"}, "Must be in the future"),
        ({"from": "999"}, "Select a valid choice"),
    ]:
        page = agent.post("/messages/new", filled(shop, **wrong))
        assert problem in words_on(page), wrong
        assert "to" in wrong or f'value="{PHONE}"' in page.text
    assert shop.messages() == []


def test_text_and_files_need_an_open_window(shop, agent):
    form = {"nonce": "1", "kind": "text", "to": PHONE, "text": "Your receipt"}
    assert "only a template can be sent" in words_on(agent.post("/messages/new", form))
    assert [each["status"] for each in shop.messages()] == ["blocked"]

    shop.hear()
    assert "you can send anything until" in words_on(
        agent.post("/messages/new", form, headers=HTMX)
    )
    agent.post("/messages/new", {**form, "file": picture()})
    shop.meta.flush()

    sent = shop.messages()[0]
    assert (sent["type"], sent["content"]["caption"]) == ("image", "Your receipt")
    assert sent["status"] in ("delivered", "read")


def test_a_media_header_takes_an_upload(open_shop, acme):
    header = {"type": "HEADER", "format": "IMAGE", "example": {"header_handle": ["4::a"]}}
    shop = open_shop(acme, templates=[template("poster", "Hello {{1}}, look.", header)])
    agent, form = acme.dashboard("agent"), filled(shop, "poster")
    assert "Give a link, or upload a file." in words_on(agent.post("/messages/new", form))

    page = agent.post("/messages/new", {**form, "file": picture()}, follow=True)

    assert '<img src="/media/' in page.text


def test_a_company_without_a_number_is_told_to_connect_one(acme):
    assert "connect one first" in words_on(acme.dashboard().get("/messages/new"))
