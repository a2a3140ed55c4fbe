from datetime import timedelta

import pytest
import time_machine
from allauth.mfa.totp.internal.auth import TOTP
from allauth.usersessions.models import UserSession
from django.contrib.auth.hashers import make_password
from django.contrib.sessions.models import Session
from django.test import Client
from django.utils import timezone

from apps.core.scope import system_scope
from apps.tenants.models import User
from tests.support.accounts import link_in, totp_code
from tests.support.api import Api, ok, refusal
from tests.support.factories import PASSWORD, TOTP_SECRET, MembershipFactory, UserFactory
from tests.support.races import race

auth = Api(None, root="/auth/app/v1")


def sign_in(user):
    return auth.post("/auth/login", {"email": user.email, "password": PASSWORD}).json()["meta"]


def refresh(tokens):
    return auth.post("/tokens/refresh", {"refresh_token": tokens["refresh_token"]})


def read_company(tokens, **options):
    return Api(tokens["access_token"]).request("get", "/company", **options)


@pytest.fixture
def tokens(acme):
    return sign_in(acme.member("agent"))


def test_an_access_token_acts_with_its_users_role(tokens):
    api = Api(tokens["access_token"])

    assert ok(api.get("/company"))["name"] == "Acme"
    assert refusal(api.get("/api-keys")) == (403, "forbidden")
    assert refusal(api.get("/admin/tenants")) == (403, "forbidden")


def test_a_header_chooses_among_the_users_own_companies(acme, rival, tokens):
    as_rival = {"headers": {"X-Tenant-Id": rival.id}}
    assert refusal(read_company(tokens, **as_rival)) == (403, "forbidden")
    assert len(ok(Api(tokens["access_token"]).get("/companies"))["results"]) == 1

    with system_scope():
        MembershipFactory(tenant=rival.tenant, user=acme.member("agent"), role="member")

    assert ok(read_company(tokens, **as_rival))["name"] == "Rival"
    assert len(ok(Api(tokens["access_token"]).get("/companies"))["results"]) == 2
    assert [each["name"] for each in ok(acme.api.get("/companies"))["results"]] == ["Acme"]


def test_a_user_changes_their_name_and_nothing_else(acme, tokens):
    changes = {"name": "Asha", "email": "other@example.com", "is_staff": True}

    ok(Api(tokens["access_token"]).patch("/me", changes))

    [member] = ok(acme.api.get("/members", role="agent"))["results"]
    assert (member["name"], member["email"]) == ("Asha", acme.member("agent").email)
    assert not User.objects.get(id=member["user_id"]).is_staff


def test_a_user_without_a_company_accepts_their_own_invitation_once(acme, tokens, mailoutbox):
    ben = Api(sign_in(UserFactory(email="ben@example.com"))["access_token"])
    ok(acme.api.post("/invitations", {"email": "ben@example.com", "role": "member"}))
    body = {"token": link_in(mailoutbox[-1]).removeprefix("/join/")}
    for path in ("/company", "/admin/tenants"):
        assert refusal(ben.get(path)) == (403, "forbidden")
    somebody_else = Api(tokens["access_token"])
    assert refusal(somebody_else.post("/me/accept-invitation", body)) == (403, "forbidden")

    assert ok(ben.post("/me/accept-invitation", body))["name"] == "Acme"

    assert ok(ben.get("/members", q="ben@example.com"))["results"][0]["role"] == "member"
    assert refusal(ben.post("/me/accept-invitation", body)) == (404, "not_found")


def test_users_open_companies_of_their_own_while_sign_up_is_open(rival, tokens, settings):
    asha, ben = Api(tokens["access_token"]), Api(sign_in(rival.member())["access_token"])

    def found(api):
        return ok(api.post("/me/companies", {"name": "Shop"}, headers={"Idempotency-Key": "1"}))

    company = found(asha)

    assert found(asha)["id"] == company["id"] != found(ben)["id"]
    assert (
        asha.request("get", "/api-keys", headers={"X-Tenant-Id": company["id"]}).status_code == 200
    )
    settings.SIGN_UP_OPEN = False
    assert refusal(asha.post("/me/companies", {"name": "Third"})) == (403, "forbidden")


def test_an_access_token_lasts_five_minutes_and_is_refreshed(tokens):
    with time_machine.travel(timezone.now() + timedelta(minutes=6)):
        assert refusal(read_company(tokens)) == (401, "unauthorized")

        renewed = ok(refresh(tokens))["data"]

        assert read_company(renewed).status_code == 200
        assert (refresh(tokens).status_code, refresh(renewed).status_code) == (400, 200)


def test_a_refresh_token_presented_many_times_at_once_is_exchanged_once(tokens):
    statuses = race(lambda _: refresh(tokens).status_code, range(6))

    assert sorted(statuses) == [200, 400, 400, 400, 400, 400]


@pytest.mark.parametrize("how", ["by the app", "in the dashboard", "by password", "by staff"])
def test_signing_out_ends_both_tokens_at_once(acme, tokens, how):
    if how == "by the app":
        Api(tokens["access_token"], root=auth.root).delete("/auth/session")
    elif how == "in the dashboard":
        acme.dashboard("agent").post(f"/accounts/sessions/{UserSession.objects.get().id}/end")
    elif how == "by password":
        User.objects.update(password=make_password("a new phrase"))
    else:
        User.objects.update(is_active=False)

    assert (read_company(tokens).status_code, refresh(tokens).status_code) == (401, 400)


def test_nothing_stored_can_be_presented_as_a_token(tokens):
    session = Session.objects.get()
    stored = f"{session.session_key} {session.get_decoded()}"
    browser = Client()
    browser.cookies["sessionid"] = session.session_key

    def session_status(token):
        return auth.request("get", "/auth/session", headers={"X-Session-Token": token}).status_code

    for name in ("access_token", "refresh_token", "session_token"):
        assert tokens[name] not in stored
    assert session_status(tokens["session_token"]) == 200
    assert session_status(session.session_key) == 410
    assert browser.get("/team").status_code == 302
    assert read_company(tokens).status_code == 200


def test_an_app_gets_no_token_before_the_second_factor(acme):
    TOTP.activate(acme.member(), TOTP_SECRET)
    pending = sign_in(acme.member())
    assert "access_token" not in pending

    headers = {"X-Session-Token": pending["session_token"]}
    answer = auth.post("/auth/2fa/authenticate", {"code": totp_code()}, headers=headers)

    assert read_company(ok(answer)["meta"]).status_code == 200


@pytest.mark.parametrize(
    "body",
    [
        rb'{"email": "a@example.com", "password": "\ud800"}',
        rb'{"email": "a\u0000@example.com", "password": "x"}',
        b"[1]",
        b"\xff",
    ],
)
def test_a_malformed_sign_in_is_a_400(db, body):
    assert auth.post("/auth/login", body).status_code == 400
