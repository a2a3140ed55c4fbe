"""A contact form that was left open saves only what its user changed."""

from playwright.sync_api import expect

from tests.support.api import ok
from tests.support.messages import phone


def test_editing_the_town_keeps_an_opt_out_made_meanwhile(acme, browse):
    values = {"phone": phone(1), "consent": "opted_in", "labels": ["a", "b"]}
    id = ok(acme.api.post("/contacts", {**values, "fields": {"town": "Pune"}}))["id"]
    page = browse(acme.dashboard())
    page.goto(f"/contacts/{id}/edit")
    meanwhile = {"consent": "opted_out", "labels": ["c"], "name": "Asha", "fields": {"age": "30"}}
    ok(acme.api.patch(f"/contacts/{id}", meanwhile))

    page.get_by_label("Town").fill("Goa")
    page.get_by_label("Name", exact=True).fill("Asha Rao")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Somebody changed this to “Asha”")).to_be_visible()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Contact saved.")).to_be_visible()

    saved = ok(acme.api.get(f"/contacts/{id}"))
    assert (saved["consent"], saved["suppressed"], saved["labels"]) == ("opted_out", True, ["c"])
    assert (saved["name"], saved["fields"]) == ("Asha Rao", {"town": "Goa", "age": "30"})


def test_dialogs_keep_what_a_colleague_changed(acme, browse):
    id = ok(acme.api.post("/labels", {"name": "vip"}))["id"]
    page = browse(acme.dashboard())
    page.goto("/contacts/labels")
    ok(acme.api.patch(f"/labels/{id}", {"name": "Élite"}))
    page.get_by_role("button", name="Edit").click()
    page.get_by_role("dialog").get_by_label("Colour").select_option("red")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("“Élite” saved.")).to_be_visible()
    assert ok(acme.api.get(f"/labels/{id}"))["color"] == "red"
    assert "Élite" in acme.dashboard().get("/contacts/labels?q=elite").text

    page.goto("/contacts/opt-outs")
    ok(
        acme.api.put(
            "/keywords", {"stop": ["No, gracias"], "start": ["START", "UNSTOP", "SUBSCRIBE"]}
        )
    )
    page.get_by_role("button", name="Change stop words").click()
    page.get_by_role("dialog").get_by_label("Start words").fill("Voltar")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Stop and start words saved.")).to_be_visible()
    assert ok(acme.api.get("/keywords")) == {"stop": ["No, gracias"], "start": ["Voltar"]}
