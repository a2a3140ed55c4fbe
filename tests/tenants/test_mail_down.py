"""While no email can be sent, each page says one true thing."""

import pytest
from django.core.mail import EmailMessage

from tests.support.factories import PASSWORD
from tests.support.pages import form_on, words_on

NEWCOMER = {"company": "Cafe", "email": "asha@example.com", "password1": PASSWORD}


@pytest.fixture(autouse=True)
def restore_mail(db, monkeypatch):
    def refuse(*args, **kwargs):
        raise ConnectionRefusedError

    send = EmailMessage.send
    monkeypatch.setattr(EmailMessage, "send", refuse)
    return lambda: monkeypatch.setattr(EmailMessage, "send", send)


def says_only_that_it_failed(response):
    words = words_on(response).lower()
    return "could not send" in words and " sent" not in words and "check your email" not in words


def test_after_a_failed_sign_up_email_signing_in_sends_it(client, restore_mail, mailoutbox):
    credentials = {"login": NEWCOMER["email"], "password": PASSWORD}

    assert says_only_that_it_failed(client.post("/accounts/signup/", NEWCOMER, follow=True))
    assert says_only_that_it_failed(client.post("/accounts/login/", credentials, follow=True))
    restore_mail()

    assert "Check your email" in client.post("/accounts/login/", credentials, follow=True).text
    assert len(mailoutbox) == 1


@pytest.mark.parametrize("path", ["/accounts/signup/", "/accounts/password/reset/"])
def test_the_answer_does_not_tell_who_has_an_account(acme, client, path):
    known, unknown = (
        client.post(path, {**NEWCOMER, "email": email}, follow=True)
        for email in (acme.member().email, "nobody@example.com")
    )

    assert says_only_that_it_failed(known)
    assert words_on(known) == words_on(unknown)


def test_an_app_is_told_too(acme, client):
    body = {"email": acme.member().email}

    answer = client.post("/auth/app/v1/auth/password/request", body, "application/json")

    assert (answer.status_code, answer.json()["errors"][0]["code"]) == (503, "email_failed")


def test_a_change_of_address_does_not_claim_a_link(acme, client):
    client.post("/accounts/login/", {"login": acme.member().email, "password": PASSWORD})
    form = {"email": "new@example.com", "action_add": ""}
    asks_for_password = client.post("/accounts/email/", form).url

    page = client.post(asks_for_password, {"password": PASSWORD}, follow=True)

    assert says_only_that_it_failed(page)
    assert "new@example.com is not confirmed yet" in page.text


def test_a_changed_password_is_not_reported_as_a_failure(acme):
    form = {"oldpassword": PASSWORD, "password1": "a new phrase", "password2": "a new phrase"}

    words = words_on(acme.dashboard().post("/accounts/password/change/", form, follow=True))

    assert "successfully changed" in words
    assert "could not send" not in words


def test_a_failed_invitation_is_not_listed_and_can_be_sent_again(acme, restore_mail, mailoutbox):
    owner = acme.dashboard()
    form = {**form_on(owner.get("/team/invite")), "email": "ben@example.com", "role": "agent"}

    assert "could not be emailed" in owner.post("/team/invite", form).text
    assert "ben@example.com" not in owner.get("/team").text
    restore_mail()

    assert "Invitation sent" in owner.post("/team/invite", form, follow=True).text
    assert len(mailoutbox) == 1
