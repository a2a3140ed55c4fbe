"""While no email can be sent, no request waits for it, and no email is lost."""

from datetime import timedelta

import pytest
from django.core.mail import EmailMessage
from django.utils import timezone

from apps.core.scope import system_scope
from apps.events.models import Email
from tests.support.api import ok
from tests.support.factories import PASSWORD
from tests.support.pages import words_on

NEWCOMER = {"company": "Cafe", "email": "asha@example.com", "password1": PASSWORD}


@pytest.fixture(autouse=True)
def restore_mail(db, monkeypatch):
    def refuse(*args, **kwargs):
        raise ConnectionRefusedError

    send = EmailMessage.send
    monkeypatch.setattr(EmailMessage, "send", refuse)
    return lambda: monkeypatch.setattr(EmailMessage, "send", send)


def test_a_sign_up_email_goes_out_once_mail_is_back(client, restore_mail, mailoutbox, time_machine):
    assert "Check your email" in client.post("/accounts/signup/", NEWCOMER, follow=True).text
    assert len(mailoutbox) == 0

    restore_mail()
    time_machine.move_to(timezone.now() + timedelta(seconds=31))

    [email] = mailoutbox
    assert "/accounts/confirm-email/" in email.body
    with system_scope():
        assert list(Email.objects.values_list("status", "content")) == [("sent", None)]


@pytest.mark.parametrize("path", ["/accounts/signup/", "/accounts/password/reset/"])
def test_the_answer_does_not_tell_who_has_an_account(acme, client, path):
    known, unknown = (
        words_on(client.post(path, {**NEWCOMER, "email": email}, follow=True)).replace(email, "")
        for email in (acme.member().email, "nobody@example.com")
    )

    assert known == unknown


def test_an_invitation_shows_that_its_email_is_stuck_and_only_the_newest_is_sent(
    acme, restore_mail, mailoutbox
):
    owner, invitation = acme.dashboard(), {"email": "ben@example.com", "role": "agent"}
    ok(acme.api.post("/invitations", invitation))

    assert len(mailoutbox) == 0
    assert "has not been sent yet" in owner.get("/team").text

    restore_mail()
    ok(acme.api.post("/invitations", invitation))
    assert len(mailoutbox) == 1
    assert "has not been sent yet" not in owner.get("/team").text


def test_a_withdrawn_invitation_is_not_sent_later(acme, restore_mail, mailoutbox):
    invitation = ok(acme.api.post("/invitations", {"email": "ben@example.com", "role": "agent"}))

    ok(acme.api.delete(f"/invitations/{invitation['id']}"))
    restore_mail()

    assert len(mailoutbox) == 0
