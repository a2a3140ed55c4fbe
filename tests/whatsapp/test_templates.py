import pytest

from apps.whatsapp.templates.lookup import find_templates
from tests.support.api import ok, refusal
from tests.support.events import listed_alerts
from tests.support.sandbox import template
from tests.support.whatsapp import check, fail_send, listed, tell, upload

BODY = {"type": "body", "text": "Hi {{1}}, welcome.", "example": {"body_text": [["Asha"]]}}
WELCOME = {"name": "welcome", "language": "en", "category": "MARKETING", "components": [BODY]}


@pytest.fixture
def account(meta, acme):
    return meta.connect(acme)


def named(company, name):
    [found] = listed(company, "/templates", name=name)
    return found


def about_offer(**value):
    return {"message_template_name": "offer", "message_template_language": "en", **value}


def test_a_template_is_created_approved_edited_and_deleted(meta, acme, account):
    created = ok(acme.api.post("/templates", WELCOME))
    path = f"/templates/{created['id']}"
    assert (created["status"], created["waba_id"]) == ("PENDING", account.waba_id)
    assert refusal(acme.api.post("/templates", WELCOME)) == (409, "template_exists")
    assert refusal(acme.api.patch(path, {})) == (409, "template_locked")

    meta.flush()
    assert listed_alerts(acme)[0]["title"] == "Template welcome (en) is now approved"
    assert ok(acme.api.post(f"{path}/preview"))["body"] == "Hi Asha, welcome."
    assert acme.api.patch(path, {"name": "other"}).status_code == 400
    edited = ok(acme.api.patch(path, {"components": [BODY | {"text": "Hello {{1}}!"}]}))
    assert edited["status"] == "PENDING"
    check(account, days=1)
    assert ok(acme.api.post(f"{path}/preview"))["body"] == "Hello Asha!"

    ok(acme.api.delete(path))
    check(account, days=2)
    assert acme.api.get(path).status_code == 404


def test_a_draft_with_a_media_header_goes_to_each_of_its_tenants_wabas(meta, acme, rival):
    first, second, foreign = meta.connect(acme), meta.connect(acme), meta.connect(rival)
    body = WELCOME | {"components": [{"type": "HEADER", "format": "image"}, BODY]}
    assert list(acme.api.post("/templates", body).json()["error"]["fields"]) == ["waba_id"]
    assert (
        acme.api.post("/templates", body | {"sample": ok(upload(rival))["id"]}).status_code == 400
    )
    draft = ok(
        acme.api.post("/templates", body | {"draft": True, "sample": ok(upload(acme))["id"]})
    )
    path = f"/templates/{draft['id']}/submit"

    for account in (first, second):
        assert ok(acme.api.post(path, {"waba_id": account.waba_id}))["status"] == "PENDING"

    assert acme.api.post(path, {"waba_id": foreign.waba_id}).status_code == 400
    assert rival.api.post(path, {"waba_id": foreign.waba_id}).status_code == 404
    homes = {each["waba_id"] for each in listed(acme, "/templates", name="welcome")}
    assert homes == {None, first.waba_id, second.waba_id}


def test_a_code_template_read_back_from_meta_can_be_submitted_again(meta, acme, account):
    parts = [
        {"type": "BODY", "add_security_recommendation": True},
        {"type": "FOOTER", "code_expiration_minutes": 5},
        {"type": "BUTTONS", "buttons": [{"type": "OTP"}]},
    ]
    body = WELCOME | {"category": "AUTHENTICATION", "components": parts}
    path = f"/templates/{ok(acme.api.post('/templates', body))['id']}"
    check(account, days=1)

    copy = ok(acme.api.post(f"{path}/submit", {"waba_id": meta.connect(acme).waba_id}))

    assert copy["components"][:2] == parts[:2]
    assert copy["variables"] == [{"key": "1", "kind": "text", "example": "123456"}]


def test_tenants_on_shared_wabas_each_have_their_own_template_of_a_name(meta, open_company):
    accounts = meta.connect(None), meta.connect(None)
    one, two = (open_company(name, plan="shared") for name in ("One", "Two"))
    platforms = listed(one, "/templates", name="offer")[0]
    assert refusal(one.api.delete(f"/templates/{platforms['id']}")) == (403, "forbidden")

    own = ok(one.api.post("/templates", WELCOME | {"name": "offer"}))
    meta.flush()
    check(accounts[0], days=1)

    def at_meta(company):
        with company.scope():
            found = find_templates(tenant_id=company.tenant.id, names=["offer"])
        return [each.meta_name for each in found]

    assert at_meta(one) == [f"t{one.tenant.id.hex}_offer"] * 2
    assert at_meta(two) == ["offer"] * 2
    assert len(listed(two, "/templates")) == 6
    assert two.api.get(f"/templates/{own['id']}").status_code == 404
    ok(one.api.delete(f"/templates/{own['id']}"))
    assert at_meta(one) == ["offer"] * 2


def test_one_tenant_cannot_fill_a_shared_waba(meta, open_company, settings):
    settings.SHARED_TEMPLATES_PER_TENANT = 1
    meta.connect(None)
    sharer = open_company("Sharer", plan="shared")
    ok(sharer.api.post("/templates", WELCOME))

    second = sharer.api.post("/templates", WELCOME | {"name": "again"})

    assert refusal(second) == (409, "too_many_templates")


def test_a_sync_whose_page_fails_deletes_nothing(meta, acme, account):
    meta.sandbox.configure(page_size=1)
    meta.sandbox.change_template(account.waba_id, "offer", status="DELETED")
    meta.sandbox.add_waba(account.waba_id, templates=[template("fresh", "Hello.")])
    meta.sandbox.fail_calls("message_templates", after=1)

    assert refusal(acme.api.post("/templates/sync")) == (503, "meta_unavailable")
    assert {each["name"] for each in listed(acme, "/templates")} == {"offer", "receipt", "code"}

    meta.sandbox.fail_calls("message_templates", 131059, after=1)
    ok(acme.api.post("/templates/sync"))
    assert {each["name"] for each in listed(acme, "/templates")} == {"fresh", "receipt", "code"}


def test_repeated_and_old_status_webhooks_change_nothing(acme, account):
    paused = about_offer(event="PAUSED", other_info={"description": "Poor feedback."})

    tell(account, "message_template_status_update", paused)
    tell(account, "message_template_status_update", paused)
    tell(account, "message_template_status_update", about_offer(event="APPROVED"), seconds=20)

    offer = named(acme, "offer")
    assert (offer["status"], offer["status_reason"]) == ("PAUSED", "Poor feedback.")
    assert [alert["kind"] for alert in listed_alerts(acme)] == ["template.status_changed"]
    tell(account, "message_template_status_update", about_offer(event="REINSTATED"))
    assert named(acme, "offer")["status"] == "APPROVED"


def test_a_category_is_announced_a_day_before_it_changes(acme, account):
    def categories():
        offer = named(acme, "offer")
        return offer["category"], offer["next_category"]

    warning = about_offer(new_category="MARKETING", correct_category="UTILITY")
    tell(account, "template_category_update", warning)
    assert categories() == ("MARKETING", "UTILITY")

    done = about_offer(previous_category="MARKETING", new_category="UTILITY")
    tell(account, "template_category_update", done)
    tell(account, "message_template_quality_update", about_offer(new_quality_score="RED"))
    assert (categories(), named(acme, "offer")["quality"]) == (("UTILITY", ""), "RED")
    assert len(listed_alerts(acme)) == 3


def test_a_send_error_pauses_the_template_until_meta_lists_it_as_approved(acme, account):
    fail_send(account, 132015, template_id=named(acme, "offer")["id"])
    assert named(acme, "offer")["status"] == "PAUSED"

    check(account, minutes=2)
    assert named(acme, "offer")["status"] == "APPROVED"


def test_a_template_that_meta_finds_other_values_for_is_read_again(meta, acme, account):
    meta.sandbox.add_waba(account.waba_id, templates=[template("offer", "No values now.")])

    fail_send(account, 132000)
    check(account, minutes=2)

    assert named(acme, "offer")["variables"] == []
