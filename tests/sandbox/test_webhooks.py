import hmac
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from apps.sandbox.webhooks import is_loopback
from tests.sandbox.business import Business, wamid_of
from tests.support.sandbox import APP_SECRET, SandboxError


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        status = self.server.refusals.pop() if self.server.refusals else 200
        self.server.posts.append((status, body, self.headers["X-Hub-Signature-256"]))
        self.send_response(status)
        self.end_headers()

    def log_message(self, *details):
        pass


@pytest.fixture
def receiver(sandbox):
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.posts, server.refusals = [], []
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        sandbox.add_app(webhook_url=f"http://127.0.0.1:{server.server_port}/hook")
        yield server
        server.shutdown()


def signature_of(body):
    return "sha256=" + hmac.new(APP_SECRET.encode(), body, "sha256").hexdigest()


def test_a_webhook_is_signed_over_its_escaped_bytes(sandbox, business):
    sandbox.write_in(business.number_id, "café")

    ((app_id, body, signature),) = sandbox.take_webhooks()

    assert (app_id, signature) == ("900000000000001", signature_of(body))
    assert rb"caf\u00e9" in body
    assert sandbox.take_webhooks() == []


def test_anything_but_200_is_retried(sandbox, business, receiver):
    receiver.refusals = [202, 500]
    sandbox.configure(hold_webhooks=False)

    sandbox.write_in(business.number_id, "Hello")

    assert sandbox.wait_for_webhooks() == {"pending": 0, "posted": 1, "refused": 2}
    body = receiver.posts[0][1]
    assert receiver.posts == [(status, body, signature_of(body)) for status in (500, 202, 200)]


def test_held_webhooks_wait_to_be_released(sandbox, business, receiver):
    business.offer()
    with pytest.raises(SandboxError, match="'pending': 2"):
        sandbox.wait_for_webhooks(timeout_seconds=0)

    sandbox.release_webhooks()

    assert len(receiver.posts) == 2


def test_statuses_can_beat_the_response(sandbox, business, receiver):
    sandbox.configure(hold_webhooks=False, statuses_first=True, webhook_delay_ms=60_000)

    wamid = wamid_of(business.offer())

    assert receiver.posts[0][1].count(wamid.encode()) == 2


def test_a_batch_holds_several_accounts_and_statuses(sandbox, business):
    other = Business(sandbox)
    sandbox.configure(batch_size=6)
    business.offer(), business.offer("+447700900123"), other.offer(), other.offer()

    full, rest = sandbox.take_webhooks()

    entries = json.loads(full.body)["entry"]
    assert [entry["id"] for entry in entries] == [business.waba_id, other.waba_id]
    assert [len(change["value"]["statuses"]) for change in full.changes] == [4, 2]
    assert (
        len(full.changes[0]["value"]["contacts"]) == len(rest.changes[0]["value"]["statuses"]) == 2
    )


def test_duplicates_and_reordering_repeat_with_their_seed(sandbox, business):
    def run():
        sandbox.configure(seed=1, duplicates=1, reorder=True)
        for label in "abc":
            business.offer(biz_opaque_callback_data=label)
        return [item["biz_opaque_callback_data"] for item in business.statuses()]

    first = run()
    assert first != sorted(first) == list("aaaabbbbcccc")
    assert run() == first


def test_no_webhook_comes_until_the_app_subscribes(sandbox):
    business = Business(sandbox, subscribed=False)
    business.offer()
    assert business.changes() == []

    business.post(f"{business.waba_id}/subscribed_apps")
    business.offer()
    assert business.status_names() == ["sent", "delivered"]


def test_only_loopback_urls_take_webhooks(sandbox):
    for url in ("http://127.0.0.1:8000/x", "http://localhost/x", "http://[::1]:1/"):
        assert is_loopback(url)
    for url in ("https://shop.example/", "http://127.0.0.1@shop.example/", "ftp://localhost", "["):
        assert not is_loopback(url)
    with pytest.raises(SandboxError, match="must be on this machine"):
        sandbox.add_app(webhook_url="not a url")
