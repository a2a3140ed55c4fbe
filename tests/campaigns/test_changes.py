"""What happens to a campaign when things change around it."""

from datetime import timedelta

import pytest
from django.utils import timezone

from tests.campaigns.test_running import change_offer
from tests.messaging.test_limits import set_quota
from tests.support.api import ok, refusal
from tests.support.audit import assert_books_agree
from tests.support.events import listed_alerts
from tests.support.pages import form_on, words_on


def named(marketer, path, name):
    [found] = [each for each in ok(marketer.api.get(path))["results"] if each["name"] == name]
    return f"{path}/{found['id']}"


@pytest.mark.parametrize(
    ("filter", "problem"),
    [
        ({"value": "Pune"}, "Choose the custom field to compare"),
        ({}, "Set at least one condition"),
        ({"field": "city"}, "Give a value to compare with."),
    ],
)
def test_a_half_filled_filter_is_not_everybody(marketer, acme, filter, problem):
    marketer.load("+919876500001,Pune", header="phone,city")
    form = {"name": "Sale", "kind": "filter", "field": "", "test": "is", "value": "", **filter}

    words = words_on(acme.dashboard().post("/campaigns/new", form))

    assert problem in words
    assert "where.0" not in words
    assert ok(marketer.api.get("/campaigns"))["results"] == []


def test_only_the_audience_that_the_launch_step_named_is_launched(marketer, acme):
    marketer.load_indians(2)
    marketer.load("+919876500009,Vik", label="staff")
    campaign, client = marketer.draft(), acme.dashboard()
    path = f"/campaigns/{campaign['id']}"
    marketer.do("quote", campaign)
    page = client.get(f"{path}/launch")
    assert "Audience Labelled fans" in words_on(page)

    ok(marketer.api.patch(path, {"audience": {"labels": ["staff"]}}))
    marketer.do("quote", campaign)
    refused = client.post(f"{path}/launch", form_on(page))

    assert "has changed since you opened this page" in words_on(refused)
    assert "Audience Labelled staff" in words_on(refused)
    assert marketer.get(campaign)["status"] == "draft"
    client.post(f"{path}/launch", form_on(refused))
    assert marketer.get(campaign)["recipients"] == 1


def test_a_stale_wizard_step_keeps_a_colleagues_changes(marketer, acme):
    marketer.load_indians(1)
    campaign, client = marketer.draft(), acme.dashboard()
    path = f"/campaigns/{campaign['id']}"
    steps = ("audience", "template", "variables")
    forms = {step: form_on(client.get(f"{path}/{step}")) for step in steps}
    theirs = {
        "name": "Summer sale",
        "template": {"name": "receipt", "language": "en"},
        "variables": {"1": {"value": "friend"}},
    }
    ok(marketer.api.patch(path, theirs))

    for step, form in forms.items():
        assert client.post(f"{path}/{step}", form).status_code == 302

    assert theirs.items() <= marketer.get(campaign).items()


def test_a_contact_deleted_during_a_pause_gets_nothing(marketer, short_stretch):
    marketer.load_indians(5)
    campaign = marketer.launch()
    marketer.feed(campaign)
    marketer.do("pause", campaign)

    for name in ("Fan 0", "Fan 4"):
        ok(marketer.api.delete(named(marketer, "/contacts", name)))
    marketer.do("resume", campaign)

    assert marketer.run(campaign)["skipped"] == 1
    assert marketer.counts(campaign) == {"delivered": 3, "cancelled": 1}
    assert [to[-1] for to in marketer.reached()] == ["1", "2", "3"]
    assert_books_agree()


def test_a_renamed_label_keeps_its_drafts_and_their_quotations(marketer):
    marketer.load_indians(2)
    ok(marketer.api.post("/audiences", {"name": "Best", "description": {"labels": ["fans"]}}))
    drafts = [marketer.draft(), marketer.draft(audience={"saved": "Best"})]
    quotations = [marketer.do("quote", each)["id"] for each in drafts]

    ok(marketer.api.patch(named(marketer, "/labels", "fans"), {"name": "regulars"}))

    launched = [marketer.do("launch", each) for each in drafts]
    assert launched[0]["audience"] == {"labels": ["regulars"]}
    assert [each["quotation"] for each in launched] == quotations


def test_a_scheduled_campaign_is_moved_until_it_starts(marketer, acme):
    marketer.load_indians(1)
    tomorrow = timezone.now().replace(second=0, microsecond=0) + timedelta(days=1)
    campaign, client = marketer.launch(scheduled_at=tomorrow.isoformat()), acme.dashboard()
    path, later = f"/campaigns/{campaign['id']}", tomorrow + timedelta(days=1)

    ok(marketer.api.patch(path, {"scheduled_at": later.isoformat()}))
    assert marketer.run(campaign)["status"] == "queued"
    form = form_on(client.get(path), f"{path}/reschedule")
    assert form["scheduled_at"] == [f"{later.astimezone(acme.tenant.zone):%Y-%m-%dT%H:%M}"]
    past = client.post(f"{path}/reschedule", {"scheduled_at": "2020-01-01T09:00"}, follow=True)
    assert "It was not moved. This time has passed." in words_on(past)
    assert refusal(marketer.api.patch(path, {"name": "Other"})) == (409, "wrong_status")

    client.post(f"{path}/reschedule", {**form, "scheduled_at": ""})

    assert marketer.run(campaign)["status"] == "completed"
    moved = marketer.api.patch(path, {"scheduled_at": later.isoformat()})
    assert refusal(moved) == (409, "wrong_status")


def test_a_campaign_that_the_quota_stops_says_so(marketer, acme):
    set_quota(acme, custom_limit=5)
    marketer.load_indians(4)
    marketer.run(marketer.launch())
    marketer.load_indians(3, first=4)

    campaign = marketer.run(marketer.launch())

    [wait] = campaign["waiting_for"]
    assert wait["reason"].startswith("Your sending quota is used up.")
    words = words_on(acme.dashboard().get(f"/campaigns/{campaign['id']}"))
    assert wait["reason"] in words
    assert "You have sent all of the 5 messages" in words
    assert "close to" not in words
    assert "Waiting for a limit" in words_on(acme.dashboard().get("/campaigns"))
    assert len(listed_alerts(acme, kind="quota.near_limit")) == 1


def test_a_pause_names_its_amounts(market, open_shop, acme, staff):
    marketer = market(open_shop(acme, funds="0.06"))
    marketer.load_indians(5)
    campaign = marketer.launch()
    ok(staff.post(f"/tenants/{acme.id}/deductions", {"amount": "0.02", "code": "other"}))

    message = marketer.run(campaign)["pause_message"]
    assert "Still to send: 2, for about $0.0236. Available when it paused: $0.0046." in message

    change_offer(marketer, category="UTILITY")
    marketer.do("resume", campaign)
    message = marketer.run(campaign)["pause_message"]
    assert "Still to send: 2, for about $0.0028 instead of $0.0236." in message


def test_a_stale_dialog_does_not_move_a_campaign_back(marketer, acme):
    marketer.load_indians(1)
    soon, later = ((timezone.now() + timedelta(days=days)).isoformat() for days in (1, 3))
    campaign, client = marketer.launch(scheduled_at=soon), acme.dashboard()
    path = f"/campaigns/{campaign['id']}"
    form = form_on(client.get(path), f"{path}/reschedule")
    moved = ok(marketer.api.patch(path, {"scheduled_at": later}))

    client.post(f"{path}/reschedule", form)

    assert marketer.get(campaign)["scheduled_at"] == moved["scheduled_at"]


def test_the_page_shows_the_wording_that_an_edited_template_will_send(marketer, acme):
    marketer.load_indians(1)
    campaign = marketer.launch(scheduled_at=(timezone.now() + timedelta(days=1)).isoformat())
    path = f"/campaigns/{campaign['id']}"
    assert "has been edited" not in words_on(acme.dashboard().get(path))
    body = {"type": "BODY", "text": "Hi {{1}}, now 30% off.", "example": {"body_text": [["Asha"]]}}

    ok(marketer.api.patch(named(marketer, "/templates", "offer"), {"components": [body]}))

    assert "Message now Hi [name], now 30% off." in words_on(acme.dashboard().get(path))
