from datetime import timedelta
from decimal import Decimal
from smtplib import SMTPServerDisconnected

import pytest
from django.core.mail.backends.base import BaseEmailBackend
from django.utils import timezone

from apps.core.scope import system_scope
from apps.events import emails
from apps.events.alerts import clear_alert, notify, raise_alert
from apps.events.models import Alert, Email
from tests.support.api import ok, refusal
from tests.support.events import alert, listed_alerts
from tests.support.races import race


class BrokenMail(BaseEmailBackend):
    def send_messages(self, messages):
        raise SMTPServerDisconnected("The server hung up.")


@pytest.fixture
def mend_mail(settings):
    """The mail server is down until this is called."""
    working, settings.EMAIL_BACKEND = settings.EMAIL_BACKEND, f"{__name__}.BrokenMail"
    return lambda: setattr(settings, "EMAIL_BACKEND", working)


def clear(company, **fields):
    with company.scope():
        return clear_alert(tenant_id=company.tenant.id, kind="balance.low", **fields)


@system_scope()
def the_email():
    return Email.objects.get()


def test_alert_reaches_owners_admins_and_endpoints(
    acme, rival, subscribe, receiver, worker, mailoutbox
):
    owner, admin, *_ = (acme.member(role) for role in ("owner", "admin", "agent", "member"))
    rival.member()
    subscribe(acme)

    alert(acme, body="R&D has <5 left.", link="/usage", data={"balance": Decimal("3.5")})
    worker.run()

    assert sorted(mail.to for mail in mailoutbox) == [[admin.email], [owner.email]]
    assert mailoutbox[0].subject == "Your balance is low"
    link = f"http://127.0.0.1:8000/usage?company={acme.id}"
    assert f"R&D has <5 left.\n\n{link}\n" in mailoutbox[0].body
    [event] = receiver.events()
    assert (event["type"], event["data"]["balance"]) == ("balance.low", "3.500000")
    assert [each["id"] for each in listed_alerts(acme)] == [event["data"]["alert"]["id"]]
    assert listed_alerts(rival) == []


def test_alert_is_raised_once_until_cleared(acme):
    assert [alert(acme), alert(acme), alert(acme, key="other")] == [True, False, True]
    assert [clear(acme), clear(acme), alert(acme)] == [True, False, True]
    assert [each["status"] for each in listed_alerts(acme)] == ["active", "active", "cleared"]


def test_racing_callers_raise_one_alert_and_racing_workers_send_one_email(acme, mailoutbox):
    acme.member()

    assert sum(race(alert, [acme] * 8)) == 1
    assert sum(race(lambda _: emails.send_due(), range(4))) == 1
    assert len(mailoutbox) == 1


def test_news_is_sent_each_time(acme):
    with acme.scope():
        for _ in range(2):
            notify(tenant_id=acme.tenant.id, kind="import.done", title="Imported", body="")

    assert len(listed_alerts(acme, status="news")) == 2


def test_staff_alert_raised_in_a_tenants_scope_is_hidden_from_it(
    acme, console, subscribe, receiver, worker, mailoutbox
):
    acme.member()
    subscribe(acme)

    with acme.scope():
        raise_alert(tenant_id=acme.tenant.id, to_staff=True, kind="x", title="Shortfall", body="")
        assert (Alert.objects.count(), Email.objects.count()) == (0, 0)
    worker.run()

    assert [mail.to for mail in mailoutbox] == [["root@example.com"]]
    assert "It concerns Acme." in mailoutbox[0].body
    assert receiver.requests == []
    assert b"Shortfall" in console.get("/admin/events/alert/").content


def test_staff_alerts_about_two_tenants_are_distinct(acme, rival):
    assert [alert(each, to_staff=True) for each in (acme, rival, acme)] == [True, True, False]
    clear(acme)
    assert [alert(each, to_staff=True) for each in (acme, rival)] == [True, False]


def test_users_text_stays_text(acme, worker, mailoutbox):
    acme.member()

    title = "Hi\r\nBcc: spy@example.com\u2028\0\ud800" + "x" * 300
    alert(acme, title=title, body="a\0b", key="\0", link="javascript:alert(1)")
    worker.run()

    message = mailoutbox[0].message()
    assert mailoutbox[0].subject.startswith("Hi Bcc: spy@example.com x")
    assert message["Bcc"] is None
    [listed] = listed_alerts(acme)
    assert (len(listed["title"]), listed["body"], listed["url"]) == (200, "ab", "")


def test_email_is_retried_three_times_then_left_for_staff(
    acme, console, worker, mend_mail, mailoutbox, time_machine
):
    acme.member()
    time_machine.move_to(timezone.now())
    alert(acme)
    for _ in range(6):
        emails.send_due()
        time_machine.shift(timedelta(hours=1))

    assert (the_email().status, the_email().attempts) == ("failed", 4)
    assert b"The server hung up." in console.get("/admin/events/email/").content

    mend_mail()
    console.post("/admin/events/email/", {"action": "retry", "_selected_action": the_email().id})
    worker.run()
    assert (the_email().status, len(mailoutbox)) == ("sent", 1)


def test_staff_can_clear_an_alert_by_hand(acme, console):
    alert(acme, to_staff=True)
    with system_scope():
        selected = Alert.objects.get().id

    console.post("/admin/events/alert/", {"action": "clear", "_selected_action": selected})

    assert b"Top up." in console.get(f"/admin/events/alert/{selected}/change/").content
    assert alert(acme, to_staff=True)


def test_dismissing_does_not_clear(acme, rival):
    alert(acme)
    path = f"/alerts/{listed_alerts(acme)[0]['id']}/dismiss"

    assert refusal(rival.api.post(path)) == (404, "not_found")
    assert ok(acme.api.post(path))["dismissed_at"] is not None
    assert not alert(acme)
