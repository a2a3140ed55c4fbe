from tests.support.api import ok, refusal
from tests.support.whatsapp import listed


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


def test_one_account_that_cannot_be_connected_does_not_undo_the_others(
    meta, acme, shared_in_dialog
):
    dialog, foreign = shared_in_dialog(), meta.sandbox.add_waba().waba_id
    body = {"code": dialog["code"], "messaging_account_ids": [dialog["waba_id"], foreign]}

    [waba] = ok(acme.api.post("/embedded-signup", body))["wabas"]

    assert [each["waba_id"] for each in listed(acme, "/wabas")] == [dialog["waba_id"]]
    assert waba["warnings"][0].startswith(f"{foreign}: ")
