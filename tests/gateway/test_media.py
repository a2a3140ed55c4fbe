import hashlib

from django.core.files.uploadedfile import SimpleUploadedFile

from tests.support.api import ok, refusal
from tests.support.sandbox import PHONE, PNG


def upload(graph, number_id, content=PNG):
    form = {"messaging_product": "whatsapp", "type": "image/png"}
    return graph.upload(f"/{number_id}/media", {**form, "file": SimpleUploadedFile("a", content)})


def download(graph, id):
    return b"".join(graph.get(ok(graph.get(f"/{id}"))["url"]).streaming_content)


def test_an_upload_is_read_downloaded_sent_and_deleted_by_its_id(graph, shop, meta):
    id = ok(upload(graph, shop.number_id))["id"]
    shop.hear()

    details = ok(graph.get(f"/{id}/"))
    image = {"to": PHONE, "type": "image", "image": {"id": id}}
    ok(graph.post(f"/{shop.number_id}/messages", image))
    meta.flush()

    assert id.isdigit()
    assert (details["mime_type"], details["file_size"]) == ("image/png", len(PNG))
    assert details["sha256"] == hashlib.sha256(PNG).hexdigest()
    assert download(graph, id) == PNG
    assert len(meta.sandbox.accepted()) == 1
    assert ok(graph.delete(f"/{id}")) == {"success": True}
    assert refusal(graph.get(f"/{id}")) == (400, 100)


def test_a_file_that_whatsapp_would_not_carry_is_refused(graph, shop):
    assert refusal(upload(graph, shop.number_id, b"not a picture")) == (400, 131053)
    assert refusal(graph.upload(f"/{shop.number_id}/media", {"type": "image/png"})) == (400, 100)


def test_a_received_file_is_fetched_by_the_events_id_even_before_a_worker_has_it(
    graph, shop, subscribe, receiver, monkeypatch
):
    subscribe(shop.company, format="meta")
    monkeypatch.setattr("apps.whatsapp.media.inbound.DOWNLOADS.wake", lambda: None)

    shop.hear("", type="image", file=PNG, mime_type="image/png")

    [event] = receiver.events()
    id = event["entry"][0]["changes"][0]["value"]["messages"][0]["image"]["id"]
    assert id.isdigit()
    assert [each["status"] for each in ok(shop.api.get("/media"))["results"]] == ["pending"]
    assert download(graph, id) == PNG
