from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from threading import Barrier
from uuid import uuid4

import pytest
from django.core import mail
from django.db import connection

from apps.contacts import tasks as contact_tasks
from apps.contacts.imports import running
from apps.core.errors import ServiceError
from apps.events import emails
from apps.local.processes import wait_until
from apps.tenants import admission
from apps.webhooks import intake
from tests.support.api import ok, refusal
from tests.support.messages import offer, phone
from tests.support.races import race
from tests.support.sandbox import PNG
from tests.support.whatsapp import upload as upload_media


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(admission, "_LONGEST_WAIT_SECONDS", 0)


def test_each_tenant_takes_at_most_half_of_the_free_slots(hasty):
    def take_all(tenant_id):
        for taken in range(20):
            try:
                slots.enter_context(admission.admitted(tenant_id))
            except ServiceError:
                return taken
        return None

    with ExitStack() as slots:
        assert [take_all(uuid4()) for _ in range(4)] == [7, 4, 2, 1]


def test_calls_that_hang_outside_leave_the_connections_to_others(hasty):
    with ExitStack() as slots:
        for tenant_id in [uuid4() for _ in range(5)] * 7:
            slots.enter_context(admission.admitted(tenant_id, calls_outside=True))
        with pytest.raises(ServiceError, match="too many"), admission.admitted(tenant_id):
            pass
        slots.enter_context(admission.admitted(uuid4()))


def test_slow_downloads_have_their_own_cap(shop, settings):
    settings.TENANT_CONCURRENT_REQUESTS = 2
    url = ok(upload_media(shop.company))["url"]
    reading = [iter(shop.api.get(url)) for _ in range(2)]
    assert [next(each) for each in reading] == [PNG, PNG]

    assert refusal(shop.api.get(url)) == (429, "rate_limited")
    assert shop.send()["status"] == "queued"
    assert [list(each) for each in reading] == [[], []]
    assert shop.api.get(url).getvalue() == PNG


def test_one_companys_invitations_do_not_hold_up_anothers(acme, rival, monkeypatch):
    monkeypatch.setattr(emails.QUEUE, "threads", 1)
    for company, name in [(acme, "a"), (acme, "b"), (acme, "c"), (rival, "d")]:
        ok(company.api.post("/invitations", {"email": f"{name}@example.com", "role": "agent"}))

    emails.send_due()

    assert "".join(each.to[0][0] for each in mail.outbox) == "adbc"


def test_a_tenant_whose_calls_hang_gets_429_and_no_other_does(
    shop, other, meta, monkeypatch, settings
):
    settings.TENANT_CONCURRENT_REQUESTS = 7
    owner = shop.company.dashboard()
    meta.sandbox.configure(hanging_calls=[shop.account.waba_id])
    before = len(meta.sandbox.calls())

    def sync():
        try:
            return shop.api.post(f"/wabas/{shop.account.waba_id}/sync").status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(7) as clients:
        answers = [clients.submit(sync) for _ in range(7)]
        try:
            assert wait_until(lambda: len(meta.sandbox.calls()) == before + 7, timeout_seconds=20)
            monkeypatch.setattr(admission, "_SLOW_SECONDS", 0)
            refused, page = shop.api.get("/balance"), owner.get("/")
            assert other.deliver()["charged"] == "0.011800"
        finally:
            meta.sandbox.configure(hanging_calls=[])

    assert (*refusal(refused), refused["Retry-After"]) == (429, "rate_limited", "1")
    assert (page.status_code, "too many requests open" in page.text) == (429, True)
    assert [each.result() for each in answers] == [200] * 7


def batch(shop, size, first=0):
    bodies = [offer(phone(position)) for position in range(first, first + size)]
    return shop.api.post("/messages/batch", {"messages": bodies})


def test_the_rate_limit_counts_each_message_of_a_batch(shop, other, settings, time_machine):
    time_machine.move_to("2026-12-25 10:00:00Z", tick=False)
    settings.API_MESSAGES_PER_SECOND = 10

    assert batch(shop, 8).status_code == 202
    assert refusal(batch(shop, 3)) == (429, "rate_limited")
    assert batch(other, 8).status_code == 202
    assert len(shop.messages()) == 8


def test_refusals_are_logged_up_to_a_bound_then_counted_then_limited(
    open_shop, acme, settings, time_machine
):
    shop = open_shop(acme, funds=None)
    time_machine.move_to("2026-12-25 10:00:00Z", tick=False)
    settings.LOGGED_REFUSALS_PER_HOUR, settings.UNFUNDED_MESSAGES_PER_MINUTE = 70, 150

    results = [each for n in range(3) for each in ok(batch(shop, 60, 60 * n))["results"]]

    assert {each["error"]["code"] for each in results} == {"insufficient_funds"}
    assert len(shop.messages()) == len(ok(shop.api.get("/contacts", limit=1000))["results"]) == 70
    assert "Counted but not listed: 110." in acme.dashboard().get("/messages").text
    assert refusal(batch(shop, 60)) == (429, "rate_limited")
    assert refusal(shop.api.post("/messages", offer())) == (402, "insufficient_funds")


def test_a_long_import_gives_way_to_another_tenants(acme, rival, upload, settings, monkeypatch):
    settings.IMPORT_BATCH_ROWS = 5
    monkeypatch.setattr(running, "_SLICE_SECONDS", 0)
    monkeypatch.setattr(running.IMPORTS, "threads", 1)
    rows = "phone\n" + "".join(f"{phone(position)}\n" for position in range(300))
    long, short = ok(upload(acme, rows)), ok(upload(rival, f"phone\n{phone(1)}"))

    contact_tasks.resume_imports()

    long, short = (
        ok(acme.api.get(f"/imports/{long['id']}")),
        ok(rival.api.get(f"/imports/{short['id']}")),
    )
    assert (long["created"], long["updated"], short["created"]) == (300, 0, 1)
    assert short["finished_at"] < long["finished_at"]


def test_more_webhooks_at_once_than_there_are_connections(meta, settings, monkeypatch):
    """Each reads the app's secret first, and then waits for one of them to store them all."""
    threads = settings.DATABASE_POOL_SIZE
    all_have_read, submit = Barrier(threads + 1, timeout=5), intake._group_commit.submit
    connection.close()

    def submit_together(webhook):
        all_have_read.wait()
        return submit(webhook)

    monkeypatch.setattr(intake, "_SECRET_CACHE_SECONDS", 0)
    monkeypatch.setattr(intake._group_commit, "submit", submit_together)

    answers = race(lambda _: meta.post({"entry": []}), range(threads + 1), threads=threads + 1)

    assert {each.status_code for each in answers} == {200}
