"""Numbers and templates, on a WABA of one's own and on a shared one."""

import pytest

from tests.support.api import ok, refusal
from tests.support.messages import offer
from tests.support.sandbox import PNG, template

WELCOME = template("welcome", "Welcome to the shop.")


def names(page):
    return [each["name"] for each in page["data"]]


def test_numbers_and_accounts_are_read_with_the_fields_asked_for(graph, shop):
    waba_id, number_id = shop.account.waba_id, shop.number_id
    fields = "throughput,whatsapp_business_manager_messaging_limit,certificate"

    assert ok(graph.get(f"/{number_id}", fields=fields)) == {
        "id": number_id,
        "throughput": {"level": "HIGH"},
        "whatsapp_business_manager_messaging_limit": "TIER_UNLIMITED",
    }
    assert ok(graph.get(f"/{waba_id}/phone_numbers"))["data"] == [ok(graph.get(f"/{number_id}"))]
    assert ok(graph.get(f"/{waba_id}", fields="currency")) == {"id": waba_id, "currency": "USD"}


def test_templates_are_paged_both_ways_and_filtered(graph, shop):
    path = f"/{shop.account.waba_id}/message_templates"

    first = ok(graph.get(path, limit=2, summary="total_count"))
    second = ok(graph.get(first["paging"]["next"]))

    assert sorted(names(first) + names(second)) == ["code", "offer", "receipt"]
    assert first["summary"]["total_count"] == 3
    assert ("previous" in first["paging"], "next" in second["paging"]) == (False, False)
    assert ok(graph.get(second["paging"]["previous"]))["data"] == first["data"]
    assert names(ok(graph.get(path, category='["UTILITY"]', status="approved"))) == ["receipt"]
    assert names(ok(graph.get(path, content="20% off"))) == ["offer"]
    assert ok(graph.get(path, language="fr")) == {"data": []}
    assert refusal(graph.get(path, after="nonsense")) == (400, 100)


def test_a_template_is_created_edited_and_deleted_by_language(graph, shop, meta):
    path = f"/{shop.account.waba_id}/message_templates"
    english, french = (ok(graph.post(path, {**WELCOME, "language": each})) for each in ("en", "fr"))
    meta.flush()
    components = [{"type": "BODY", "text": "Welcome back."}]

    ok(graph.post(f"/{english['id']}", {"components": components}))
    ok(graph.delete(f"{path}?name=welcome&hsm_id={french['id']}"))

    [left] = ok(graph.get(path, name="welcome"))["data"]
    assert (left["id"], left["components"]) == (english["id"], components)
    assert refusal(graph.post(path, WELCOME)) == (400, 100)
    assert ok(graph.delete(f"{path}?name=welcome")) == {"success": True}
    assert refusal(graph.delete(f"{path}?name=welcome")) == (400, 100)


def test_a_media_header_takes_the_handle_of_a_resumable_upload(graph, shop):
    session = ok(graph.post("/app/uploads?file_type=image/png&file_length=1"))["id"]
    headers = {"Authorization": f"OAuth {graph.key}", "file_offset": "0"}
    handle = ok(graph.post(f"/{session}", PNG, content_type="image/png", headers=headers))["h"]
    header = {"type": "HEADER", "format": "IMAGE", "example": {"header_handle": [handle]}}
    body = {**WELCOME, "components": [header, *WELCOME["components"]]}

    ok(graph.post(f"/{shop.account.waba_id}/message_templates", body))

    [created] = ok(shop.api.get("/templates", name="welcome"))["results"]
    assert created["sample"] == ok(shop.api.get("/media"))["results"][0]["id"]


@pytest.fixture
def neighbours(meta, open_company, open_shop):
    account = meta.connect(None)
    return [open_shop(open_company(name, plan="shared"), account=account) for name in "AB"]


def test_tenants_of_a_shared_waba_do_not_see_each_other(neighbours, graph_of, meta):
    shop, _ = neighbours
    mine, theirs = (graph_of(each.company) for each in neighbours)
    templates = f"/{shop.account.waba_id}/message_templates"
    messages = f"/{shop.number_id}/messages"
    id = ok(mine.post(templates, WELCOME))["id"]
    sent = ok(mine.post(messages, offer()))["messages"][0]["id"]
    meta.flush()
    received = shop.hear()["wamid"]

    listed = ok(theirs.get(templates, summary="true"))

    assert ok(mine.get(f"/{id}"))["name"] == "welcome"
    assert sorted(names(listed)) == ["code", "offer", "receipt"]
    assert listed["summary"]["message_template_count"] == 3
    assert refusal(theirs.get(f"/{id}")) == (400, 100)
    assert refusal(theirs.delete(f"{templates}?name=welcome")) == (400, 100)
    assert refusal(theirs.delete(f"{templates}?name=offer")) == (403, 10)
    assert refusal(theirs.post(messages, offer(context={"message_id": sent}))) == (400, 100)
    read = {"status": "read", "message_id": received}
    assert refusal(theirs.post(messages, read)) == (400, 131009)
    assert ok(theirs.post(templates, WELCOME))["id"] != id
