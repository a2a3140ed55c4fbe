import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, Permission
from django.urls import reverse

from apps.core.scope import system_scope
from apps.tenants import hooks, tasks
from apps.tenants.models import Tenant, User
from tests.support.accounts import link_in, staff_client
from tests.support.api import ok


def audited(company, **query):
    return ok(company.api.get("/audit-log", **query))["results"]


def act(client, model, action, id):
    return client.post(f"/admin/tenants/{model}/", {"action": action, "_selected_action": id})


def submit(client, url, form):
    for inline in client.get(url).context["inline_admin_formsets"]:
        form = form | {field.html_name: field.value() for field in inline.formset.management_form}
    return client.post(url, form)


def test_changed_settings_are_audited_for_that_company_alone(acme, rival):
    acme.dashboard().post("/settings", {"name": "Acme", "time_zone": "Asia/Tokyo"})

    [record] = audited(acme, action="tenant.changed")
    assert record["details"] == {"time_zone": "Asia/Tokyo"}
    assert record["actor_name"] == acme.member().email
    assert " JST" in acme.dashboard().get("/audit-log", {"q": "tokyo"}).text
    assert audited(rival, q="tokyo") == []


def test_a_company_cannot_change_its_plan_or_lift_its_suspension(staff, acme):
    ok(staff.post(f"/tenants/{acme.id}/suspend"))

    company = ok(acme.api.patch("/company", {"plan": "shared", "suspended_at": None}))

    assert (company["plan"], bool(company["suspended_at"])) == ("dedicated", True)
    assert "Sending is suspended" in acme.dashboard("agent").get("/team").text


def test_suspending_and_reinstating_take_effect_once(staff, acme, monkeypatch):
    reinstated = []
    monkeypatch.setattr(hooks, "tenant_reinstated", lambda tenant: reinstated.append(tenant.name))

    for step in ("suspend", "suspend", "reinstate", "reinstate"):
        tenant = ok(staff.post(f"/tenants/{acme.id}/{step}", {"reason": "Unpaid"}))

    assert (tenant["suspended_at"], reinstated) == (None, ["Acme"])
    assert [each["action"] for each in audited(acme)][:3] == [
        "tenant.reinstated",
        "tenant.suspended",
        "api_key.created",
    ]


def test_the_admin_opens_a_tenant_and_invites_its_owner(console, mailoutbox):
    form = {"name": "Nova", "plan": "shared", "time_zone": "UTC", "owner": "ben@example.com"}

    assert submit(console, "/admin/tenants/tenant/add/", form).status_code == 302

    with system_scope():
        assert Tenant.objects.get().plan == "shared"
    assert (mailoutbox[0].to, mailoutbox[0].subject) == (
        ["ben@example.com"],
        "Join Nova on Franker",
    )


def test_a_user_added_in_the_admin_chooses_their_own_password(console, client, mailoutbox):
    form = {"email": "Ben@example.com", "is_active": "on", "is_staff": "on"}
    assert submit(console, "/admin/tenants/user/add/", form).status_code == 302
    assert submit(console, "/admin/tenants/user/add/", form).status_code == 200

    client.post("/accounts/password/reset/", {"email": "ben@example.com"})
    passwords = {"password1": "a new phrase", "password2": "a new phrase"}
    client.post(client.get(link_in(mailoutbox[0])).url, passwords)

    assert User.objects.get(email="ben@example.com").check_password("a new phrase")


def test_the_admin_changes_a_plan_on_the_record(console, acme):
    form = {"name": "Acme", "plan": "shared", "time_zone": "UTC"}

    submit(console, f"/admin/tenants/tenant/{acme.id}/change/", form)

    assert audited(acme, action="tenant.changed")[0]["details"] == {"plan": "shared"}


def test_the_admin_suspends_a_tenant_and_revokes_a_key(console, acme):
    act(console, "tenant", "suspend", acme.id)
    assert audited(acme, action="tenant.suspended")[0]["actor_name"] == "root@example.com"

    act(console, "apikey", "revoke", ok(acme.api.get("/api-keys"))["results"][0]["id"])
    assert acme.api.get("/company").status_code == 401


def test_only_a_superuser_changes_users(console):
    Group.objects.create(name="Wide").permissions.set(Permission.objects.all())
    clerk = staff_client("clerk@example.com", groups=["Wide"])
    user = User.objects.get(email="clerk@example.com")

    answer = clerk.post(f"/admin/tenants/user/{user.id}/change/", {"is_superuser": "on"})
    assert answer.status_code == 403

    act(console, "user", "reset_factors", user.id)
    assert clerk.get("/admin/").url == "/accounts/2fa/totp/activate/"


@pytest.mark.parametrize("name", ["tenant", "user", "apikey", "auditrecord"])
def test_the_admin_lists_searches_and_shows(console, acme, name):
    acme.member()
    url = reverse(f"admin:tenants_{name}_changelist")

    row = console.get(url).context["cl"].result_list[0]

    assert console.get(f"{url}{row.pk}/change/").status_code == 200
    assert console.get(url, {"q": "nothing-like-it"}).context["cl"].result_count == 0


def test_the_admin_shows_no_session_keys_or_second_factors():
    labels = {model._meta.app_label for model in admin.site._registry}

    assert not labels & {"account", "mfa", "usersessions"}


def test_the_sweep_of_sessions_keeps_live_ones(acme):
    client = acme.dashboard()

    tasks.forget_ended_sessions()

    assert client.get("/team").status_code == 200
