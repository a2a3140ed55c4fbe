from tests.support.api import ok
from tests.support.pages import form_on, words_on


def test_the_template_editor_keeps_a_colleagues_change(acme):
    body, footer = {"type": "BODY", "text": "Old body."}, {"type": "FOOTER", "text": "Old footer"}
    client = acme.dashboard()
    fields = {"name": "news", "language": "en", "category": "UTILITY"}
    created = client.post("/templates/new", {**fields, "body": "Old body.", "footer": "Old footer"})
    path = created["Location"]
    form = form_on(client.get(f"{path}/edit"))
    ok(acme.api.patch(path, {"components": [body, {**footer, "text": "New footer"}]}))

    client.post(f"{path}/edit", {**form, "body": "New body."})

    texts = [each["text"] for each in ok(acme.api.get(path))["components"]]
    assert texts == ["New body.", "New footer"]


def test_two_users_changes_to_the_stop_words_both_count(acme):
    ok(acme.api.put("/keywords", {"stop": ["STOP", "END"], "start": ["START"]}))
    client, action = acme.dashboard(), "/contacts/opt-outs/keywords"
    form = form_on(client.get("/contacts/opt-outs"), action)
    ok(acme.api.put("/keywords", {"stop": ["STOP", "END", "QUIT"], "start": ["START"]}))

    client.post(action, {**form, "stop": "STOP, ENOUGH"})

    assert ok(acme.api.get("/keywords"))["stop"] == ["STOP", "ENOUGH", "QUIT"]
    assert "added ENOUGH; removed END" in words_on(client.get("/audit-log"))
