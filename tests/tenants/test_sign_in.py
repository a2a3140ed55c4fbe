import re
from datetime import timedelta

import pytest
import time_machine
from allauth.mfa.models import Authenticator
from allauth.mfa.totp.internal.auth import TOTP
from django.test import Client
from django.utils import timezone

from apps.core.scope import system_scope
from apps.tenants.accounts.factors import reencrypt_factors
from apps.tenants.models import Membership, Tenant, User
from tests.support.accounts import link_in, totp_code
from tests.support.api import refusal
from tests.support.factories import PASSWORD, TOTP_SECRET

NEWCOMER = {"company": "Rao Textiles", "email": "Asha@example.com", "password1": PASSWORD}


def sign_in(user, password=PASSWORD, **headers):
    client = Client(headers=headers)
    client.answer = client.post("/accounts/login/", {"login": user.email, "password": password})
    return client


def reauthenticated(user):
    client = sign_in(user)
    client.post("/accounts/reauthenticate/", {"password": PASSWORD})
    return client


def signed_in(client):
    return client.get("/accounts/profile/").status_code == 200


def test_sign_up_opens_a_company_once_the_email_is_confirmed(db, client, mailoutbox):
    client.post("/accounts/signup/", {**NEWCOMER, "name": "Asha", "time_zone": "Asia/Kolkata"})
    assert "Confirm your email" in client.get(link_in(mailoutbox[0])).text
    assert not signed_in(client)

    client.post(link_in(mailoutbox[0]))

    assert "Rao Textiles" in client.get("/settings").text
    with system_scope():
        member = Membership.objects.get()
        assert (member.user.email, member.user.name) == ("asha@example.com", "Asha")
        assert (member.role, member.tenant.time_zone) == ("owner", "Asia/Kolkata")


def test_signing_up_twice_opens_one_company_and_reveals_nothing(db):
    answers = [Client().post("/accounts/signup/", NEWCOMER).url for _ in range(2)]

    assert answers == ["/accounts/confirm-email/"] * 2
    with system_scope():
        assert Tenant.objects.get().time_zone == "UTC"


def test_closed_sign_up_admits_nobody_by_any_door(acme, client, settings):
    settings.SIGN_UP_OPEN = False

    assert "Sign-up is closed" in client.post("/accounts/signup/", NEWCOMER).text
    body = {**NEWCOMER, "password": PASSWORD}
    assert client.post("/auth/app/v1/auth/signup", body, "application/json").status_code == 403
    acme.dashboard().post("/companies/new", {"company": "Second"})

    with system_scope():
        assert Tenant.objects.count() == 1


def test_an_address_that_mail_cannot_carry_is_reported(acme, client):
    email = f"asha@{'ü' * 63}.example"

    signed_up = client.post("/accounts/signup/", {**NEWCOMER, "email": email}, follow=True)
    invited = acme.api.post("/invitations", {"email": email, "role": "agent"})

    assert "could not send" in signed_up.text
    assert refusal(invited) == (422, "email_failed")


def test_a_reset_link_works_once_and_signs_other_devices_out(acme, client, mailoutbox):
    laptop = sign_in(acme.member())
    client.post("/accounts/password/reset/", {"email": acme.member().email})
    link = link_in(mailoutbox[0])

    client.post(client.get(link).url, {"password1": "a new phrase", "password2": "a new phrase"})

    assert signed_in(sign_in(acme.member(), "a new phrase"))
    assert not signed_in(laptop)
    assert Client().get(link, follow=True).context["token_fail"]


def test_a_reset_link_expires(acme, client, mailoutbox):
    client.post("/accounts/password/reset/", {"email": acme.member().email})

    with time_machine.travel(timezone.now() + timedelta(hours=2, minutes=1)):
        assert client.get(link_in(mailoutbox[0]), follow=True).context["token_fail"]


def test_an_address_held_by_another_account_cannot_be_taken(acme, mailoutbox):
    Client().post("/accounts/signup/", NEWCOMER)
    client = reauthenticated(acme.member())
    client.post("/accounts/email/", {"email": "moved@example.com", "action_add": ""})
    User.objects.filter(email="asha@example.com").update(email="moved@example.com")

    answer = client.post(link_in(mailoutbox[-1]), follow=True)

    assert answer.wsgi_request.user.email == acme.member().email
    assert User.objects.filter(email="moved@example.com").count() == 1


def test_five_wrong_passwords_lock_out_even_the_right_one(acme):
    for _ in range(5):
        sign_in(acme.member(), "wrong")

    assert "Too many failed login attempts" in sign_in(acme.member()).answer.text


def test_another_host_header_brings_no_more_tries(acme):
    for port in range(1, 6):
        sign_in(acme.member(), "wrong", host=f"localhost:{port}")

    assert "Too many failed login attempts" in sign_in(acme.member()).answer.text


def test_emailed_links_lead_to_the_site_whatever_the_host_header(acme, mailoutbox):
    client = Client(headers={"Host": "localhost:4444"})

    client.post("/accounts/password/reset/", {"email": acme.member().email})
    client.post("/accounts/signup/", NEWCOMER)

    assert [re.search(r"http://(.*?)/", mail.body)[1] for mail in mailoutbox] == [
        "127.0.0.1:8000"
    ] * 2


def test_sign_in_works_and_is_throttled_while_redis_is_down(acme, redis_down):
    assert signed_in(sign_in(acme.member()))

    for _ in range(5):
        sign_in(acme.member(), "wrong")

    assert not signed_in(sign_in(acme.member()))


def test_totp_is_asked_for_and_a_recovery_code_works_once(acme):
    user = acme.member()
    client = reauthenticated(user)
    secret = client.get("/accounts/2fa/totp/activate/").context["form"].secret
    shown = client.post("/accounts/2fa/totp/activate/", {"code": totp_code(secret)}, follow=True)
    recovery_code = shown.context["unused_codes"][0]

    def signs_in_with(code):
        client = sign_in(user)
        assert "Enter your code" in client.get(client.answer.url).text
        assert not signed_in(client)
        client.post("/accounts/2fa/authenticate/", {"code": code})
        return signed_in(client)

    assert recovery_code in shown.text
    assert [signs_in_with(code) for code in [recovery_code] * 2] == [True, False]
    assert [signs_in_with(code) for code in [totp_code(secret)] * 2] == [True, False]
    assert secret not in str(list(Authenticator.objects.values("data")))


def test_second_factors_survive_a_change_of_key(acme, settings):
    TOTP.activate(acme.member(), TOTP_SECRET)
    new_key = f"new:{'A' * 43}="
    settings.ENCRYPTION_KEYS = [new_key, *settings.ENCRYPTION_KEYS]

    assert [reencrypt_factors(), reencrypt_factors()] == [1, 0]

    settings.ENCRYPTION_KEYS = [new_key]
    assert Authenticator.objects.get().wrap().validate_code(totp_code())


@pytest.fixture
def root(db):
    return User.objects.create_superuser("root@example.com", PASSWORD)


def test_staff_reach_the_admin_only_with_totp_and_cannot_drop_it(root):
    client = reauthenticated(root)
    assert client.get("/admin/tenants/tenant/").url == "/accounts/2fa/totp/activate/"

    TOTP.activate(root, TOTP_SECRET)
    client.post("/accounts/2fa/totp/deactivate/")

    assert client.get("/admin/tenants/tenant/").status_code == 200


def test_the_demo_lets_staff_in_without_totp(root, settings):
    settings.STAFF_NEED_TOTP = False

    assert sign_in(root).get("/admin/").status_code == 200


def test_the_admin_has_no_sign_in_of_its_own(root, acme, client):
    answer = client.post("/admin/login/", {"username": root.email, "password": PASSWORD})

    assert answer.url == "/accounts/login/?next=/admin/"
    assert not signed_in(client)
    assert acme.dashboard().get("/admin/", follow=True).status_code == 403
    assert client.get("/admin/password_change/").url == "/accounts/password/change/"


def test_a_device_can_be_signed_out_by_its_user_alone(acme):
    phone = sign_in(acme.member(), user_agent="Mozilla/5.0 (iPhone) Version/18.0 Safari/604.1")
    laptop = sign_in(acme.member())
    listed = laptop.get("/accounts/sessions/")
    end_phone = f"/accounts/sessions/{listed.context['sessions'][0].id}/end"

    assert "Safari on iPhone" in listed.text
    assert acme.dashboard("admin").post(end_phone).status_code == 404
    laptop.post(end_phone)

    assert (signed_in(phone), signed_in(laptop)) == (False, True)
