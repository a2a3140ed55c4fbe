"""The reply box loses nothing, and claims only what is so."""

import pytest
from playwright.sync_api import expect

from tests.support.api import ok
from tests.support.messages import offer, phone, text
from tests.support.pages import HTMX, picture, words_on
from tests.support.sandbox import PHONE


def path_of(shop, who=PHONE):
    return f"/inbox/{ok(shop.api.get('/conversations', q=who))['results'][0]['id']}"


@pytest.fixture
def penniless(open_shop, acme):
    shop = open_shop(acme, funds=None)
    shop.hear()
    return shop


@pytest.mark.parametrize("outcome", ["webhook:131047", "response:131047"])
def test_once_meta_finds_the_window_closed_no_hours_are_offered(shop, agent, outcome):
    shop.hear(phone=PHONE, user_id="IN.123456789")
    shop.meta.sandbox.script(outcome)

    shop.deliver(text())

    assert "The 24-hour window is closed" in words_on(agent.get(path_of(shop)))
    shop.hear()
    assert "left to reply freely" in words_on(agent.get(path_of(shop)))


def test_the_price_that_is_shown_is_the_one_that_is_held(shop, agent):
    shop.hear()
    [id] = [e["id"] for e in ok(shop.api.get("/templates"))["results"] if e["name"] == "offer"]
    held = {kind: shop.send(body)["held"] for kind, body in [("text", text()), ("offer", offer())]}
    costs = {kind: f"Costs up to ${amount.rstrip('0')}," for kind, amount in held.items()}

    def draft(path, **fields):
        return words_on(agent.post(path, fields, headers=HTMX))

    assert costs["text"] in words_on(agent.get(path_of(shop)))
    assert costs["offer"] in draft(f"{path_of(shop)}/template?draft", template=id)
    assert costs["offer"] in draft("/messages/new", template=id, to=PHONE)
    assert costs["text"] in draft("/messages/new", kind="text", to=PHONE)
    assert "The price appears once" in draft("/messages/new", template=id, to="12")


def test_the_send_page_keeps_a_refused_file(shop, agent):
    form = {"nonce": "1", "kind": "text", "to": PHONE, "text": "Your receipt"}
    refused = agent.post("/messages/new", {**form, "to": "12", "file": picture()})
    [file] = ok(shop.api.get("/media"))["results"]
    assert f'name="attachment" value="{file["id"]}" checked' in refused.text
    shop.hear()

    agent.post("/messages/new", {**form, "attachment": file["id"]})
    assert shop.messages()[0]["content"] == {"id": file["id"], "caption": "Your receipt"}

    ok(shop.api.delete(f"/media/{file['id']}"))
    page = agent.post("/messages/new", {**form, "nonce": "2", "attachment": file["id"]})
    assert words_on(page).count("The attached file has been deleted.") == 1


def test_a_stale_page_undoes_nothing(shop, acme, agent):
    shop.hear()
    acme.member("admin")
    path, members = path_of(shop), ok(shop.api.get("/members"))["results"]
    first, second = (each["id"] for each in members[:2])
    api_path = path.replace("inbox", "conversations")
    seen = {"seen_assignee_id": "", "seen_last_arrival": agent.get(path).context["last_arrival"]}
    ok(shop.api.patch(api_path, {"assignee": first}))
    shop.hear("Wait")

    def change(**fields):
        return agent.post(f"{path}/change", {**seen, **fields}, headers=HTMX)

    assert "A colleague changed the assignee" in words_on(change(assignee=second))
    assert "They have just written again" in words_on(change(state="closed"))
    now = ok(shop.api.get(api_path))
    assert (now["assignee"], now["state"]) == (first, "open")

    change(assignee=second, seen_assignee_id=first)
    change(state="closed", seen_last_arrival=agent.get(path).context["last_arrival"])
    now = ok(shop.api.get(api_path))
    assert (now["assignee"], now["state"]) == (second, "closed")


def test_a_refused_reply_returns_to_the_box_with_its_attachment(penniless, acme, browse):
    page = browse(acme.dashboard("agent"))
    page.goto(path_of(penniless))
    box = page.get_by_role("textbox", name="Reply")
    file = {"name": "receipt.png", "mimeType": "image/png", "buffer": picture().read()}
    page.locator("#reply [type=file]").set_input_files(file)
    box.fill("Your receipt")
    box.press("Enter")

    expect(page.locator("#reply")).to_contain_text("Add funds")
    expect(page.get_by_label("Attach receipt.png")).to_be_checked()
    expect(box).to_have_value("Your receipt")

    acme.top_up("1.00")
    box.press("Enter")
    expect(page.get_by_label("Attach receipt.png")).to_have_count(0)
    sent = penniless.messages()[0]
    assert (sent["status"], sent["type"]) == ("queued", "image")
    assert sent["content"]["caption"] == "Your receipt"


def test_typing_goes_on_during_a_send_and_each_conversation_keeps_its_draft(shop, agent, browse):
    shop.hear(name="Mira")
    shop.hear(phone=phone(7), name="Ravi")
    page, held = browse(agent), []
    page.goto(path_of(shop))
    box = page.get_by_role("textbox", name="Reply")

    page.route("**/text", lambda route: route.continue_() if held else held.append(route))
    box.press_sequentially("One\nTwo\nThr")
    held[0].continue_()
    expect(page.locator(".line.outbound .bubble-text")).to_have_text(["One", "Two"])
    box.press_sequentially("ee")

    page.get_by_role("link", name="Ravi").click()
    expect(box).to_have_value("")
    page.get_by_role("link", name="Mira").click()
    expect(box).to_have_value("Three")
