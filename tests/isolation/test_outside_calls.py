"""Meta, the mail server and the storage are called outside transactions, and may fail or hang."""

import errno
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.core.files.storage import FileSystemStorage
from django.db import connection
from django.utils import timezone

from apps.core import storage
from apps.core.outside import CallInTransaction
from apps.core.scope import system_scope
from apps.events.models import Alert
from apps.local.processes import wait_until
from apps.whatsapp import tasks
from apps.whatsapp.graph import GraphClient
from tests.support.api import ok, refusal
from tests.support.messages import offer, phone
from tests.support.pages import picture
from tests.support.races import race
from tests.support.sandbox import PNG, template
from tests.support.whatsapp import receive, upload

POSTER = template("poster", "See {{1}} now.", {"type": "HEADER", "format": "IMAGE"})


@pytest.fixture
def shop(open_shop, acme):
    return open_shop(acme, templates=[POSTER])


def poster(to, file):
    body = offer(to, name="poster")
    header = {"type": "header", "parameters": [{"type": "image", "image": {"id": file}}]}
    body["template"]["components"].append(header)
    return body


def uploads(meta):
    return sum(call["path"].endswith("/media") for call in meta.sandbox.calls())


def stored_files(settings):
    return [file for file in settings.MEDIA_ROOT.rglob("*") if file.is_file()]


@pytest.mark.parametrize(
    "call",
    [
        lambda: GraphClient("token").list_numbers("1"),
        lambda: storage.save_file("folder", [b"text"]),
        lambda: storage.open_file("path", b""),
        lambda: storage.delete_file("path"),
    ],
)
def test_a_call_inside_a_transaction_fails_the_test(db, call):
    with pytest.raises(CallInTransaction), system_scope():
        call()


def test_a_failing_upload_is_tried_once_for_a_batch_and_then_backs_off(shop, meta, later):
    file = ok(upload(shop.company))["id"]
    meta.sandbox.fail_calls("/media", times=2)

    messages = shop.send_all(poster(phone(position), file) for position in range(20))
    assert uploads(meta) == 0
    meta.flush()
    shop.send(poster(phone(20), file))
    meta.flush()

    waiting = shop.get(messages[0])
    assert (waiting["status"], uploads(meta)) == ("throttled", 1)
    assert "could not be uploaded to Meta yet" in str(waiting)
    assert "Send it again" not in str(waiting)
    behind = shop.send(poster(phone(0), file))
    page = shop.company.dashboard().get(f"/messages/{behind['id']}")
    assert "An earlier message to this person" in page.text

    for seconds, tries in [(11, 2), (11, 2), (11, 3)]:
        later(seconds=seconds)
        tasks.upload_media()
        meta.flush()
        assert uploads(meta) == tries
    assert {each["status"] for each in shop.messages()} == {"delivered"}


def test_a_file_that_meta_refuses_fails_its_messages_for_free(shop, meta):
    file = ok(upload(shop.company))["id"]
    meta.sandbox.fail_calls("/media", code=131053)

    message = shop.deliver(poster(phone(1), file))

    assert (message["status"], message["error"]["code"]) == ("failed", "media_upload_failed")
    assert shop.money() == ("10.000000", "0.000000")
    assert refusal(shop.api.post("/messages", poster(phone(2), file))) == (422, "meta_refused")
    assert uploads(meta) == 1


def test_a_campaign_says_that_it_waits_for_its_file(shop, meta, market):
    marketer, file = market(shop), ok(upload(shop.company))["id"]
    marketer.load_indians(3)
    meta.sandbox.fail_calls("/media", times=100)

    campaign = marketer.launch(
        "poster", variables={"header": {"value": file}, "1": {"value": "it"}}
    )
    marketer.run(campaign)

    page = shop.company.dashboard().get(f"/campaigns/{campaign['id']}")
    assert ("could not be uploaded to Meta yet" in page.text, uploads(meta)) == (True, 1)


def test_a_file_that_is_deleted_right_after_the_send_still_goes_out(shop, meta, settings):
    file = ok(upload(shop.company))["id"]
    message = shop.send(poster(phone(1), file))

    ok(shop.api.delete(f"/media/{file}"))
    meta.flush()

    assert (shop.get(message)["status"], stored_files(settings)) == ("delivered", [])


def test_a_repeated_reply_stores_its_file_once(shop):
    shop.hear(phone=phone(1))
    agent = shop.company.dashboard("agent")
    form = {"nonce": "1", "kind": "text", "to": phone(1), "text": "Your receipt"}

    for _ in range(2):
        assert agent.post("/messages/new", {**form, "file": picture()}).status_code == 302

    assert (
        len(ok(shop.api.get("/media"))["results"]) == len(shop.messages(direction="outbound")) == 1
    )


def test_hanging_downloads_leave_threads_for_another_tenant(acme, rival, meta):
    mine = meta.connect(acme)
    stuck = [receive(meta, acme, mine, PNG, "image/png") for _ in range(40)]
    with system_scope():
        hanging = list(tasks.inbound.DOWNLOADS.rows.values_list("meta_id", flat=True))
    meta.sandbox.configure(hanging_calls=hanging)
    photo = receive(meta, rival, meta.connect(rival), PNG, "image/png")

    def download():
        try:
            return tasks.start_due_downloads()
        finally:
            connection.close()

    with ThreadPoolExecutor(1) as worker:
        downloaded = worker.submit(download)
        try:
            assert wait_until(
                lambda: ok(rival.api.get(photo))["status"] == "ready", timeout_seconds=20
            )
            assert ok(acme.api.get(stuck[0]))["status"] == "pending"
        finally:
            meta.sandbox.configure(hanging_calls=[])
    assert downloaded.result() == 41


def test_a_full_disk_refuses_plainly_leaves_nothing_and_is_retried_soon(
    acme, meta, settings, monkeypatch, time_machine
):
    save = FileSystemStorage._save

    def save_a_part(self, name, content):
        save(self, name, content)
        raise OSError(errno.ENOSPC, "No space left on device")

    received = receive(meta, acme, meta.connect(acme), PNG, "image/png")
    with monkeypatch.context() as patch:
        patch.setattr(FileSystemStorage, "_save", save_a_part)
        assert refusal(upload(acme)) == (503, "storage_unavailable")
        meta.worker.run()

    assert stored_files(settings) == []
    with system_scope():
        assert "No space left" in Alert.objects.get(kind="system.storage_failed").body
    time_machine.move_to(timezone.now() + timedelta(seconds=11))
    assert tasks.start_due_downloads() == 1
    assert ok(acme.api.get(received))["status"] == "ready"


def test_a_repeated_request_calls_meta_once_though_no_transaction_is_open(shop, meta):
    components = [{"type": "BODY", "text": "Your parcel is here."}]
    body = {"name": "parcel", "language": "en", "category": "UTILITY", "components": components}
    meta.sandbox.configure(latency_ms=100)

    answers = race(
        lambda _: shop.api.post("/templates", body, headers={"Idempotency-Key": "1"}), range(3)
    )

    assert len({ok(answer)["id"] for answer in answers}) == 1
    created = [
        c for c in meta.sandbox.calls() if c["method"] == "POST" and c["path"].endswith("templates")
    ]
    assert len(created) == 1
