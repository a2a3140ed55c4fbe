import pytest

from tests.fixtures.meta import VERIFY_TOKEN
from tests.support.api import ok, refusal
from tests.support.sandbox import APP_SECRET
from tests.support.whatsapp import listed

# Stands in for Facebook's script, which a test must not fetch.
DIALOG = """
window.FB = {init() {}, login(done) {
  done({authResponse: {code: "%(code)s"}});
  const data = {type: "WA_EMBEDDED_SIGNUP", event: "FINISH", data: {waba_id: "%(waba_id)s"}};
  const origin = "https://www.facebook.com";
  dispatchEvent(new MessageEvent("message", {origin, data: JSON.stringify(data)}));
}};
"""


@pytest.fixture
def shared_in_dialog(meta):
    app = {"app_id": meta.app_id, "app_secret": APP_SECRET, "verify_token": VERIFY_TOKEN}
    ok(meta.staff.post("/meta-apps", {**app, "signup_config_id": "77"}))
    return lambda **number: meta.sandbox.make_signup_code(
        meta.sandbox.add_waba(numbers=[number], subscribed=False).waba_id
    )


def posts(meta):
    return [call for call in meta.sandbox.calls() if call["method"] == "POST"]


def test_signup_subscribes_and_registers_the_number(meta, acme, shared_in_dialog):
    dialog = shared_in_dialog(status="PENDING")

    [waba] = ok(acme.api.post("/embedded-signup", dialog))["wabas"]

    assert (waba["meta_billed_to"], waba["warnings"]) == ("tenant", [])
    assert [call["path"].split("/")[-1] for call in posts(meta)] == ["subscribed_apps", "register"]
    assert listed(acme, "/numbers")[0]["can_send"]
    assert listed(acme, "/alerts") == []
    assert list(acme.api.post("/embedded-signup", dialog).json()["error"]["fields"]) == ["code"]


def test_coexistence_asks_for_contacts_and_history_instead(meta, acme, shared_in_dialog):
    dialog = shared_in_dialog(is_on_biz_app=True)
    body = {"code": dialog["code"], "messaging_account_ids": [dialog["waba_id"]]}

    ok(acme.api.post("/embedded-signup", body))

    asked = [call["params"]["sync_type"] for call in posts(meta)[1:]]
    assert asked == ["smb_app_state_sync", "history"]


def test_a_wrong_pin_leaves_the_account_connected_and_can_be_mended(acme, shared_in_dialog):
    dialog = shared_in_dialog(status="PENDING", pin="123456")

    [waba] = ok(acme.api.post("/embedded-signup", {**dialog, "pin": "000000"}))["wabas"]

    assert "PIN is wrong" in waba["warnings"][0]
    assert waba["numbers"][0]["pause"]["reason"] == "unregistered"
    path = f"/numbers/{dialog['phone_number_id']}/register"
    assert ok(acme.api.post(path, {"pin": "123456"}))["can_send"]


def test_a_code_connects_only_what_its_token_can_read(meta, acme, shared_in_dialog):
    body = {**shared_in_dialog(), "waba_id": meta.sandbox.add_waba().waba_id}

    assert refusal(acme.api.post("/embedded-signup", body)) == (400, "invalid_request")


def test_the_page_hands_the_dialogs_result_over(acme, shared_in_dialog, browse):
    dialog, page = shared_in_dialog(), browse(acme.dashboard())
    script = {"body": DIALOG % dialog, "content_type": "text/javascript"}
    page.route("**/facebook-sdk.js", lambda route: route.fulfill(**script))

    page.goto("/numbers/connect")
    page.get_by_role("button", name="Continue with Facebook").click()

    page.wait_for_url(f"**/numbers/accounts/{dialog['waba_id']}")
    assert len(listed(acme, "/numbers")) == 1
