from datetime import timedelta
from uuid import UUID

import time_machine
from django.utils import timezone

from apps.whatsapp import tasks
from apps.whatsapp.media import expect_inbound, meta_ids_for
from tests.support.api import ok, refusal
from tests.support.whatsapp import PNG, listed, number_of, upload


def receive(meta, company, account, content, mime_type):
    meta.sandbox.write_in(
        account.phone_number_id, type="document", file=content, mime_type=mime_type
    )
    attachment = meta.sandbox.take_webhooks()[0].changes[0]["value"]["messages"][0]["document"]
    with company.scope():
        first, again = (
            expect_inbound(
                tenant_id=company.tenant.id, number=number_of(account), attachment=attachment
            )
            for _ in range(2)
        )
    assert first == again
    return f"/media/{first.id}"


def test_an_upload_is_served_to_its_tenant_alone_until_it_is_deleted(acme, rival, settings):
    media = ok(upload(acme, name="logo.PNG", type="application/octet-stream"))
    path = f"/media/{media['id']}"

    for response in (acme.api.get(media["url"]), acme.dashboard().get(path)):
        assert (response["Content-Type"], response.getvalue()) == ("image/png", PNG)
    assert rival.api.get(media["url"]).status_code == 404
    assert rival.dashboard().get(path).status_code == 404
    assert rival.api.delete(path).status_code == 404

    ok(acme.api.delete(path))
    assert [file for file in settings.MEDIA_ROOT.rglob("*") if file.is_file()] == []


def test_types_and_sizes_are_whatsapps(acme):
    still, animated = (b"RIFF0000WEBPVP8X0000" + flags + bytes(200_000) for flags in (b"\0", b"\2"))

    assert refusal(upload(acme, b"<svg/>", "a.svg", "image/svg+xml")) == (400, "invalid_request")
    assert refusal(upload(acme, b"<html>")) == (400, "invalid_request")
    assert refusal(upload(acme, b"")) == (400, "invalid_request")
    assert refusal(upload(acme, PNG + bytes(5 * 2**20))) == (413, "too_large")
    assert refusal(upload(acme, still, "a.webp", "image/webp")) == (413, "too_large")
    assert listed(acme, "/media") == []
    assert upload(acme, animated, "a.webp", "image/webp").status_code == 201


def test_a_file_goes_to_meta_once_per_number_and_again_when_it_is_old(meta, acme, rival):
    own, shared = number_of(meta.connect(acme)), number_of(meta.connect(None))
    id, foreign = ok(upload(acme))["id"], ok(upload(rival))["id"]
    digits = str(UUID(id).int)

    def ids_on(number):
        return meta_ids_for(
            tenant_id=acme.tenant.id, number=number, ids=[id, digits, foreign, "123"]
        )

    first = ids_on(own)
    assert first == ids_on(own) == {id: first[id], digits: first[id], "123": "123"}
    assert ids_on(shared).keys() == {id, digits}
    assert sum(call["path"].endswith("/media") for call in meta.sandbox.calls()) == 2
    with time_machine.travel(timezone.now() + timedelta(days=26)):
        assert ids_on(own)[id] != first[id]


def test_a_file_that_storage_has_lost_is_left_out(meta, acme, settings):
    number, id = number_of(meta.connect(acme)), ok(upload(acme))["id"]
    next(settings.MEDIA_ROOT.rglob(id)).unlink()

    assert meta_ids_for(tenant_id=acme.tenant.id, number=number, ids=[id]) == {}


def test_a_received_page_is_fetched_after_an_outage_and_cannot_run(meta, acme):
    path = receive(meta, acme, meta.connect(acme), b"<script>1</script>", "text/html")
    meta.sandbox.configure(outage=True)
    meta.worker.run()
    assert refusal(acme.api.get(f"{path}/content")) == (409, "media_not_ready")

    meta.sandbox.configure(outage=False)
    with time_machine.travel(timezone.now() + timedelta(minutes=1)):
        assert tasks.start_due_downloads() == 1
        meta.worker.run()

    response = acme.dashboard().get(path)
    assert response.getvalue() == b"<script>1</script>"
    assert response["Content-Type"] == "application/octet-stream"
    assert response["Content-Disposition"].startswith("attachment")
    assert response["Content-Security-Policy"] == "default-src 'none'; sandbox"


def test_a_file_that_meta_has_dropped_fails_with_a_reason(meta, acme):
    path = receive(meta, acme, meta.connect(acme), b"%PDF-1.7", "application/pdf")

    with time_machine.travel(timezone.now() + timedelta(days=8)):
        meta.worker.run()

    media = ok(acme.api.get(path))
    assert (media["status"], "has expired" in media["failure"]) == ("failed", True)
