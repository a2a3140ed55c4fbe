"""What somebody may still see and do once they are no admin."""

from importlib import import_module

import pytest

from apps.tenants import audit, keys
from apps.tenants.models import ApiKey, Invitation
from tests.support.accounts import link_in
from tests.support.api import Api, ok, refusal
from tests.support.pages import words_on


@pytest.fixture
def admin_key(acme):
    """The API, through a key that Acme's admin made."""
    acme.member()
    actor = audit.Actor.of(acme.member("admin"))
    with acme.scope():
        return Api(keys.create_key(tenant_id=acme.tenant.id, name="Payroll", actor=actor)[1])


def admin_path(company):
    return "/members/" + ok(company.api.get("/members", role="admin"))["results"][0]["id"]


def invite_three(company, admin_key):
    company.dashboard("admin").post("/team/invite", {"email": "me@example.com", "role": "admin"})
    ok(admin_key.post("/invitations", {"email": "me2@example.com", "role": "admin"}))
    company.dashboard().post("/team/invite", {"email": "ben@example.com", "role": "agent"})


@pytest.mark.parametrize("removed", [True, False])
def test_their_invitations_are_withdrawn(acme, admin_key, client, mailoutbox, removed):
    invite_three(acme, admin_key)
    links = {each.to[0]: link_in(each) for each in mailoutbox}
    path = admin_path(acme)

    ok(acme.api.delete(path) if removed else acme.api.patch(path, {"role": "supervisor"}))

    invited = [links[f"{name}@example.com"] for name in ("me", "me2", "ben")]
    assert [client.get(link).status_code for link in invited] == [404, 404, 200]


def test_a_key_that_they_kept_cannot_invite_them_back(acme, admin_key):
    ok(acme.api.delete(admin_path(acme)))

    answer = admin_key.post("/invitations", {"email": acme.member("admin").email, "role": "admin"})

    assert answer.status_code == 403


def test_the_migration_finds_earlier_inviters_and_rolls(acme, admin_key):
    invite_three(acme, admin_key)
    key = ok(acme.api.post("/api-keys", {"name": "Shop"}))
    ok(acme.api.post(f"/api-keys/{key['id']}/roll", {"grace_hours": 1}))
    with acme.scope():
        Invitation.objects.update(created_by=None)
        ApiKey.objects.update(rolled_at=None)

    import_module("apps.tenants.migrations.0003_fill_rolls_and_inviters").fill(None, None)

    ok(acme.api.delete(admin_path(acme)))
    assert [each["email"] for each in ok(acme.api.get("/invitations"))["results"]] == [
        "ben@example.com"
    ]
    assert refusal(acme.api.post(f"/api-keys/{key['id']}/roll")) == (409, "key_already_rolled")


def test_only_those_who_may_see_keys_read_the_alert_that_names_them(acme, admin_key):
    ok(acme.api.patch(admin_path(acme), {"role": "member"}))

    assert "Payroll" in words_on(acme.dashboard().get("/alerts"))
    assert "Payroll" in acme.api.get("/alerts").text
    assert "Payroll" not in words_on(acme.dashboard("admin").get("/alerts"))
    assert "Payroll" not in acme.new_api(scopes=["read"]).get("/alerts").text
