"""Forms that are stale, repeated, or sent after their user has left."""

from urllib.parse import parse_qs, urlsplit

import pytest
from django.test import Client
from playwright.sync_api import expect

from apps.core.scope import system_scope
from apps.tenants.models import Tenant, User
from tests.support.accounts import link_in
from tests.support.api import ok, refusal
from tests.support.events import alert
from tests.support.factories import PASSWORD, MembershipFactory, StaffFactory
from tests.support.pages import HTMX, form_on, words_on
from tests.support.races import race

KEYS = "/developers/keys"
NEW_KEY = f"{KEYS}/new"


def keys_named(company, name):
    return ok(company.api.get("/api-keys", q=name))["results"]


def company_of(company):
    return ok(company.api.get("/company"))


@pytest.fixture
def in_both(acme, rival):
    """The browser of an admin of both companies, who has Acme selected."""
    acme.member()
    with rival.scope():
        MembershipFactory(tenant=rival.tenant, user=acme.member("admin"), role="admin")
    return acme.dashboard("admin")


def test_a_removed_teammates_form_is_not_saved_in_their_other_company(acme, rival, in_both):
    form = form_on(in_both.get("/settings"))
    [member] = ok(acme.api.get("/members", role="admin"))["results"]
    ok(acme.api.delete(f"/members/{member['id']}"))

    late = in_both.post("/settings", {**form, "name": "Mine"})
    scripted = in_both.post("/settings", {"name": "Mine"}, headers={**HTMX, "X-Company": acme.id})

    assert late.status_code == 403
    assert "Nothing was changed" in late.text
    assert scripted["HX-Redirect"] == "/"
    assert [company_of(each)["name"] for each in (acme, rival)] == ["Acme", "Rival"]


def test_an_emailed_link_opens_its_company_and_an_open_form_keeps_its_own(
    acme, rival, in_both, worker, mailoutbox
):
    form = form_on(in_both.get("/settings"))
    alert(rival, link="/settings")
    worker.run()
    link = link_in(mailoutbox[0])

    assert form_on(in_both.get(link, follow=True))["name"] == ["Rival"]
    in_both.post("/settings", {**form, "name": "Acme Ltd"})

    assert [company_of(each)["name"] for each in (acme, rival)] == ["Acme Ltd", "Rival"]
    assert acme.dashboard().get(link).status_code == 403


def test_a_tab_that_polls_does_not_change_the_selected_company(rival, in_both):
    assert form_on(in_both.get("/settings", headers={"X-Company": rival.id}))["name"] == ["Rival"]
    assert form_on(in_both.get("/settings"))["name"] == ["Acme"]


def test_reloading_a_new_key_makes_no_other(acme, browse):
    page = browse(acme.dashboard())
    page.goto(NEW_KEY)
    page.get_by_label("Name").fill("Shop")
    page.get_by_role("button", name="Create").click()
    expect(page.get_by_text("Copy your new key").first).to_be_visible()

    page.reload()

    expect(page.get_by_text("was already created")).to_be_visible()
    assert len(keys_named(acme, "Shop")) == 1


def test_a_double_click_acts_once_and_a_new_form_acts_again(acme):
    form = {**form_on(acme.dashboard().get(NEW_KEY)), "name": "Shop"}

    answers = race(lambda tab: tab.post(NEW_KEY, form), [acme.dashboard() for _ in range(4)])

    assert sorted(each.status_code for each in answers) == [200, 302, 302, 302]
    acme.dashboard().post(NEW_KEY, {**form_on(acme.dashboard().get(NEW_KEY)), "name": "Shop"})
    assert len(keys_named(acme, "Shop")) == 2


def test_a_repeated_invitation_sends_one_email(acme, mailoutbox):
    owner = acme.dashboard()
    form = {**form_on(owner.get("/team/invite")), "email": "ben@example.com", "role": "agent"}

    owner.post("/team/invite", form)

    assert "It was done once" in owner.post("/team/invite", form, follow=True).text
    assert len(mailoutbox) == 1


def test_a_key_is_rolled_once_so_no_successor_inherits_the_grace_period(acme):
    key = ok(acme.api.post("/api-keys", {"name": "Shop"}))
    path = f"/api-keys/{key['id']}/roll"

    answers = race(lambda _: acme.api.post(path, {"grace_hours": 1}), range(2))

    rolled, refused = sorted(answers, key=lambda each: each.status_code)
    assert ok(rolled)["expires_at"] is None
    assert refusal(refused) == (409, "key_already_rolled")
    assert "Rolled" in words_on(acme.dashboard().get(KEYS))


def test_settings_keep_a_colleagues_change_and_warn_before_replacing_one(acme):
    owner = acme.dashboard()
    form = form_on(owner.get("/settings"))
    ok(acme.api.patch("/company", {"time_zone": "Asia/Tokyo", "show_waba_id": True}))

    owner.post("/settings", {**form, "name": "Acme Ltd"})
    warned = owner.post("/settings", {**form, "time_zone": "Europe/Paris"})

    assert "Somebody changed this to “Asia/Tokyo”" in words_on(warned)
    saved = company_of(acme)
    assert (saved["name"], saved["time_zone"]) == ("Acme Ltd", "Asia/Tokyo")


def test_saving_a_members_page_does_not_restore_their_old_role(acme):
    acme.member("admin")
    [member] = ok(acme.api.get("/members", role="admin"))["results"]
    owner, path = acme.dashboard(), f"/team/{member['id']}"
    form = form_on(owner.get(path))
    ok(acme.api.patch(f"/members/{member['id']}", {"role": "agent"}))

    assert owner.post(path, form).status_code == 302

    assert ok(acme.api.get(f"/members/{member['id']}"))["role"] == "agent"


def test_the_console_keeps_a_colleagues_change_to_a_tenant(console, staff, acme):
    path = f"/admin/tenants/tenant/{acme.id}/change/"
    form = form_on(console.get(path))
    ok(staff.patch(f"/tenants/{acme.id}", {"plan": "shared"}))

    console.post(path, {**form, "name": "Acme Ltd"})

    saved = ok(staff.get(f"/tenants/{acme.id}"))
    assert (saved["name"], saved["plan"]) == ("Acme Ltd", "shared")


def test_the_console_does_not_give_back_rights_that_a_colleague_took(console):
    user = StaffFactory(email="ben@example.com", is_superuser=True)
    path = f"/admin/tenants/user/{user.id}/change/"
    form = form_on(console.get(path))
    console.post(path, {name: value for name, value in form.items() if name != "is_superuser"})

    console.post(path, {**form, "name": "Ben"})

    saved = User.objects.get(id=user.id)
    assert (saved.name, saved.is_superuser, saved.is_staff) == ("Ben", False, True)


def test_the_console_keeps_a_colleagues_change_to_a_fee(console, acme):
    root = "/admin/pricing/feerule/"
    console.post(f"{root}add/", {"tenant": acme.id, "percent": "10", "flat": "0"})
    path = root + f"{console.get(root, {'q': 'Acme'}).context['cl'].result_list[0].pk}/change/"
    form = form_on(console.get(path))

    console.post(path, {**form, "percent": "20"})
    console.post(path, {**form, "flat": "0.01"})

    saved = form_on(console.get(path))
    assert [float(saved[name][0]) for name in ("percent", "flat")] == [20, 0.01]


def test_the_console_adds_a_tenant_once(console):
    path = "/admin/tenants/tenant/add/"
    form = {**form_on(console.get(path)), "name": "Cafe"}

    assert [console.post(path, form).status_code for _ in range(2)] == [302, 302]

    with system_scope():
        assert Tenant.objects.filter(name="Cafe").count() == 1


def test_signing_in_after_a_late_post_leads_back_to_the_page(acme):
    [key] = keys_named(acme, "Tests")
    browser, came_from = Client(), {"Referer": f"http://testserver{KEYS}?q=Tests"}
    login = browser.post(f"{KEYS}/{key['id']}/revoke", headers=came_from).url
    assert "nothing was changed" in browser.get(login).text

    credentials = {"login": acme.member().email, "password": PASSWORD}
    page = browser.post(login, credentials, follow=True)

    assert (page.status_code, page.redirect_chain[-1][0]) == (200, f"{KEYS}?q=Tests")
    assert keys_named(acme, "Tests")[0]["status"] == "active"


def test_a_late_post_to_the_console_leads_back_to_the_console(db):
    login = Client().post("/admin/tenants/tenant/", {"action": "suspend"}, follow=True)

    assert "nothing was changed" in login.text
    assert parse_qs(urlsplit(login.redirect_chain[-1][0]).query) == {"next": ["/admin/"]}


def test_a_browser_that_opens_a_buttons_address_gets_a_page(acme):
    opened = acme.dashboard().get("/companies/switch", headers={"Accept": "text/html"})

    assert opened.url == "/"
