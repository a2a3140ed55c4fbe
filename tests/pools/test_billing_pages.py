from django.utils import timezone

from tests.support.api import ok, refusal
from tests.support.books import spend


def test_the_journal_is_filtered_and_shows_only_the_tenants_own(acme, rival, staff):
    ok(staff.post(f"/tenants/{acme.id}/top-ups", {"amount": "10", "reference": "<b>wire</b>"}))
    rival.top_up("77")
    message = spend(acme, "0.0118")
    client, today = acme.dashboard("member"), timezone.now().date()

    def shown(**filters):
        page = client.get("/billing", filters).text
        return [text for text in ("+$10.00", "−$0.0118", "$77.00", "<b>") if text in page]

    assert shown() == shown(since=today, until=today) == ["+$10.00", "−$0.0118"]
    assert shown(kind="top_up") == shown(q="WIRE") == ["+$10.00"]
    assert shown(q=str(message)) == ["−$0.0118"]
    assert shown(until="2020-01-01") == shown(bucket="postpaid") == []
    assert shown(until="9999-12-31", since="0001-01-01", q="\0") == shown()


def test_a_top_up_is_requested_and_cancelled_on_the_page(acme, rival):
    client = acme.dashboard()

    assert "greater than or equal" in client.post("/billing/top-ups", {"amount": "-5"}).text
    assert "$250.00" in client.post("/billing/top-ups", {"amount": "250"}, follow=True).text
    [asked] = ok(acme.api.get("/top-up-requests"))["results"]
    cancel = f"/top-up-requests/{asked['id']}/cancel"
    assert ok(rival.api.get("/top-up-requests"))["results"] == []
    assert refusal(rival.api.post(cancel)) == (404, "not_found")

    client.post(f"/billing/top-ups/{asked['id']}/cancel")

    assert refusal(acme.api.post(cancel)) == (409, "conflict")
    assert acme.balance()["balance"] == "0.000000"


def test_only_ten_requests_can_wait(acme):
    answers = [acme.api.post("/top-up-requests", {"amount": "5"}) for _ in range(11)]

    assert [answer.status_code for answer in answers] == [201] * 10 + [409]


def test_only_an_owner_or_admin_sets_the_threshold(acme):
    acme.top_up("200")
    form = {"low_balance_percent": "25"}

    assert acme.dashboard("agent").post("/billing/terms", form).status_code == 403
    assert "falls below $50.00" in acme.dashboard().post("/billing/terms", form, follow=True).text
