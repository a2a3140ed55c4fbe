"""What pages say about whether a number can send, and what Resume does."""

import pytest

from tests.support.api import ok, refusal
from tests.support.events import listed_alerts
from tests.support.pages import form_on
from tests.support.whatsapp import check, fail_send, number_of, waba_of


@pytest.mark.parametrize(
    ("change", "shown", "pause"),
    [
        ({"can_send_message": "BLOCKED"}, "Blocked by Meta", "blocked"),
        ({"status": "BLOCKED"}, "Blocked by Meta", "blocked"),
        ({"status": "BANNED"}, "Locked by Meta", "locked"),
        ({"status": "RESTRICTED"}, "Meta reports: restricted", None),
        ({"status": "RATE_LIMITED"}, "Meta reports: rate limited", None),
    ],
)
def test_a_number_that_meta_holds_back_is_not_shown_as_sending(shop, console, change, shown, pause):
    shop.deliver()
    account, client = shop.account, shop.company.dashboard()
    shop.meta.sandbox.change_number(account.phone_number_id, **change)
    check(account)

    assert number_of(account).paused_for == pause
    for path in ("/", "/numbers", f"/numbers/accounts/{account.waba_id}"):
        page = client.get(path).text
        assert (shown in page, ">Sending<" in page, "All is running" in page) == (
            True,
            False,
            False,
        )
    assert ">Sending<" not in client.get("/messages/limits").text
    assert shown in console.get("/admin/whatsapp/number/").text


def test_a_block_lasts_until_meta_lifts_it(meta, acme):
    account = meta.connect(acme)
    meta.sandbox.change_number(account.phone_number_id, can_send_message="BLOCKED")
    check(account)

    meta.reconnect(acme, account.waba_id, account.token)
    assert refusal(acme.api.post(f"/numbers/{account.phone_number_id}/resume")) == (409, "blocked")

    meta.sandbox.change_number(account.phone_number_id, can_send_message="LIMITED")
    check(account)
    assert (number_of(account).can_send, listed_alerts(acme, status="active")) == (True, [])


def test_resume_with_a_token_that_is_still_expired_is_refused(meta, acme):
    account = meta.connect(acme)
    meta.sandbox.expire_tokens(account.waba_id)
    fail_send(account, 190)
    path = f"/numbers/accounts/{account.waba_id}/resume"

    page = acme.dashboard().post(path, follow=True).text

    assert "It still cannot send. Its access token has expired" in page
    assert refusal(acme.api.post(f"/wabas/{account.waba_id}/resume")) == (409, "token")
    meta.sandbox.fail_calls("phone_numbers", 2)
    assert refusal(acme.api.post(f"/wabas/{account.waba_id}/resume")) == (503, "meta_unavailable")
    assert waba_of(account).paused_for == "token"


def test_editing_a_number_in_the_console_keeps_a_colleagues_switch_off(meta, acme, console):
    account = meta.connect(acme)
    url = f"/admin/whatsapp/number/{number_of(account).id}/change/"
    opened = form_on(console.get(url))
    ok(meta.staff.patch(f"/numbers/{account.phone_number_id}", {"switched_off": True}))

    console.post(url, opened | {"throughput_override": "5"})

    assert (number_of(account).rate, number_of(account).paused_for) == (5, "switched_off")


def test_a_check_that_finds_the_token_expired_pauses_the_account(meta, acme):
    by_page, by_api = meta.connect(acme), meta.connect(acme)
    for account in (by_page, by_api):
        meta.sandbox.expire_tokens(account.waba_id)

    acme.dashboard().post(f"/numbers/accounts/{by_page.waba_id}/sync")
    assert acme.api.post(f"/wabas/{by_api.waba_id}/sync").status_code == 422

    assert [waba_of(each).paused_for for each in (by_page, by_api)] == ["token", "token"]
