import html
import re
from datetime import timedelta

import pytest
import time_machine
from django.test import Client
from django.utils import timezone

from apps.tenants import companies, invitations
from tests.support.accounts import link_in
from tests.support.api import Api, ok, refusal
from tests.support.factories import PASSWORD, MembershipFactory
from tests.support.races import race


@pytest.fixture
def invite(acme, mailoutbox):
    def send(email="ben@example.com", role="agent"):
        ok(acme.api.post("/invitations", {"email": email, "role": role}))
        return link_in(mailoutbox[-1])

    return send


def members(company, **query):
    return ok(company.api.get("/members", **query))["results"]


def member_id(company, role):
    return members(company, q=company.member(role).email)[0]["id"]


def test_a_newcomer_joins_by_a_link_that_works_once(acme, invite, client, settings):
    settings.SIGN_UP_OPEN = False
    link = invite("Ben@Example.com")
    assert "Join Acme" in client.get(link).text
    assert "too short" in client.post(link, {"password": "abc"}).text
    assert "at most 256" in client.post(link, {"password": "xy" * 129}).text

    client.post(link, {"name": "Ben", "password": PASSWORD})

    assert client.get("/team").status_code == 200
    assert [(each["email"], each["role"]) for each in members(acme)] == [
        ("ben@example.com", "agent")
    ]
    assert Client().get(link).status_code == 404


def test_a_user_joins_a_second_company_and_switches(acme, rival, invite):
    client = rival.dashboard()

    client.post(invite(rival.member().email, "member"))
    assert client.get("/settings").status_code == 403

    client.post("/companies/switch", {"tenant": rival.id})
    assert 'value="Rival"' in client.get("/settings").text


def test_a_form_left_open_is_not_posted_to_the_company_switched_to(acme, rival):
    with rival.scope():
        MembershipFactory(tenant=rival.tenant, user=acme.member())
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(acme.member())
    form = {"csrfmiddlewaretoken": str(browser.get("/settings").context["csrf_token"])}

    assert browser.post("/companies/switch", {**form, "tenant": rival.id}).status_code == 302
    late = browser.post("/settings", {**form, "name": "Acme Ltd", "time_zone": "UTC"})

    assert "That form has expired" in late.text
    assert ok(rival.api.get("/company"))["name"] == "Rival"


def test_nobody_switches_to_a_company_that_is_not_theirs(acme, rival):
    assert rival.dashboard().post("/companies/switch", {"tenant": acme.id}).status_code == 404


def test_a_link_serves_only_its_addressee(acme, rival, invite):
    link = invite(rival.member().email)

    assert "Sign out to accept" in rival.dashboard("agent").post(link).text
    assert "Sign in to accept" in Client().post(link, {"password": "taken over now"}).text
    assert members(acme) == []


def test_a_link_ends_when_replaced_expired_or_withdrawn(acme, invite, client):
    first, second = invite(), invite()
    assert [client.get(link).status_code for link in (first, second)] == [404, 200]

    with time_machine.travel(timezone.now() + timedelta(days=7, minutes=1)):
        assert client.get(second).status_code == 404

    [invitation] = ok(acme.api.get("/invitations"))["results"]
    acme.dashboard().post(f"/team/invitations/{invitation['id']}/withdraw")
    assert client.get(second).status_code == 404


def test_inviting_a_member_is_refused_on_the_form(acme):
    email = acme.member("agent").email

    page = acme.dashboard().post("/team/invite", {"email": email, "role": "admin"}).text

    assert "already in the team" in page
    assert f'value="{email}"' in page


def test_invitations_are_limited_per_day_also_when_sent_at_once(acme, monkeypatch):
    monkeypatch.setattr(invitations, "MAX_PER_DAY", 1)

    def invite(name):
        return acme.api.post("/invitations", {"email": f"{name}@example.com", "role": "agent"})

    refused = [refusal(answer) for answer in race(invite, "abcdef") if answer.status_code != 201]

    assert refused == [(409, "too_many_invitations")] * 5


def test_the_team_page_searches_and_pages_invitations(acme, invite):
    invite("first@example.com", "admin")
    for number in range(51):
        invite(f"guest{number}@example.com")
    client = acme.dashboard()

    def invited(query):
        page = client.get(f"/team{query}").text
        older = re.search(r'rel="next" href="(.*?)"', page)
        return re.findall(r'name="email" value="(.*?)@', page), older and html.unescape(older[1])

    newest, older = invited("?q=guest")

    assert (len(newest), newest[0]) == (50, "guest50")
    assert invited(older) == (["guest0"], None)
    assert invited("?q=FIRST") == invited("?role=admin") == (["first"], None)


def test_a_company_name_cannot_add_email_headers(acme, invite, mailoutbox):
    ok(acme.api.patch("/company", {"name": "A & B\r\nBcc: x@example.com"}))

    invite()

    assert mailoutbox[0].subject == "Join A & B Bcc: x@example.com on Franker"
    assert "Company: A & B" in mailoutbox[0].body


def test_a_narrow_key_cannot_hand_out_a_wider_role(acme):
    api = acme.new_api(scopes=["manage"])

    answers = [
        api.post("/invitations", {"email": "ben@example.com", "role": "admin"}),
        api.patch(f"/members/{member_id(acme, 'member')}", {"role": "admin"}),
    ]

    assert [refusal(answer) for answer in answers] == [(403, "forbidden")] * 2


def test_the_last_owner_stays(acme):
    path = f"/members/{member_id(acme, 'owner')}"
    assert refusal(acme.api.delete(path)) == (409, "last_owner")
    assert refusal(acme.api.patch(path, {"role": "admin"})) == (409, "last_owner")

    acme.dashboard().post(f"/team/{member_id(acme, 'agent')}", {"role": "owner"})

    assert acme.api.delete(path).status_code == 204


def test_owners_removed_all_at_once_leave_one(acme):
    ids = [member_id(acme, role) for role in ("owner", "admin", "supervisor", "agent", "member")]
    for id in ids:
        ok(acme.api.patch(f"/members/{id}", {"role": "owner"}))

    statuses = race(lambda id: acme.api.delete(f"/members/{id}").status_code, ids)

    assert sorted(statuses) == [204, 204, 204, 204, 409]


def test_a_removed_member_loses_access_and_can_start_a_company(acme):
    agent = acme.dashboard("agent")

    acme.dashboard().post(f"/team/{member_id(acme, 'agent')}/remove")
    assert agent.get("/team").url == "/companies/new"

    agent.post("/companies/new", {"company": "Own shop"})
    assert 'value="Own shop"' in agent.get("/settings").text


def make_key(client, name):
    """Its id, and the API as that key."""
    page = client.post("/developers/keys/new", {"name": name, "scopes": ["read", "manage"]})
    return str(page.context["key"].id), Api(page.context["value"])


def test_whoever_removes_an_admin_is_shown_the_keys_that_they_made(acme):
    owner, admin = acme.dashboard(), acme.dashboard("admin")
    _, theirs = make_key(admin, "Laptop")
    ok(theirs.post("/api-keys", {"name": "Offspring"}))
    ok(acme.api.delete(f"/api-keys/{make_key(admin, 'Ended')[0]}"))
    make_key(owner, "Unrelated")
    path = f"/team/{member_id(acme, 'admin')}"

    for page in (owner.get(path), owner.post(f"{path}/remove", follow=True)):
        named = re.findall("Laptop|Offspring|Ended|Unrelated", page.text)
        assert set(named) == {"Laptop", "Offspring"}
    assert "Roll or revoke them." in page.text
    assert theirs.get("/company").status_code == 200


@pytest.mark.parametrize(("role", "emails"), [(None, 1), ("supervisor", 1), ("owner", 0)])
def test_owners_hear_of_the_keys_of_an_admin_who_leaves_or_is_demoted(
    acme, worker, mailoutbox, role, emails
):
    owner, (id, _) = acme.member(), make_key(acme.dashboard("admin"), "Laptop")
    path = f"/members/{member_id(acme, 'admin')}"

    ok(acme.api.patch(path, {"role": role}) if role else acme.api.delete(path))
    worker.run()

    assert [(mail.to, "Laptop (frk_" in mail.body) for mail in mailoutbox] == [
        ([owner.email], True)
    ] * emails
    made = ok(acme.api.get("/api-keys", created_by=acme.member("admin").id))["results"]
    assert [key["id"] for key in made] == [id]


def test_a_user_cannot_open_companies_without_end(acme, monkeypatch):
    monkeypatch.setattr(companies, "MAX_OWNED", 1)

    assert "Ask support" in acme.dashboard().post("/companies/new", {"company": "Second"}).text


def test_another_companys_members_are_not_found(acme, rival):
    id = member_id(acme, "agent")

    assert refusal(rival.api.delete(f"/members/{id}")) == (404, "not_found")
    assert rival.dashboard().post(f"/team/{id}/remove").status_code == 404
    assert len(members(acme)) == 1
