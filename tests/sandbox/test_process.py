import contextlib
import subprocess
import sys
from pathlib import Path

import requests

from tests.sandbox.business import Business
from tests.support.sandbox import Sandbox

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "apps.sandbox"]


@contextlib.contextmanager
def process(*options):
    with subprocess.Popen(
        [*COMMAND, "--port", "0", *options], cwd=ROOT, stdout=subprocess.PIPE, text=True
    ) as child:
        try:
            with Sandbox(child.stdout.readline().split()[-1]) as sandbox:
                yield sandbox
        finally:
            child.terminate()
    assert child.returncode == 0


def complaint(*options):
    ended = subprocess.run(
        [*COMMAND, *options], cwd=ROOT, capture_output=True, text=True, timeout=60
    )
    assert ended.returncode == 1
    return ended.stderr


def test_a_restart_keeps_accounts_windows_media_and_pending_webhooks(tmp_path):
    state_file = tmp_path / "sandbox.json"
    with process("--state-file", state_file, "--duplicates") as first:
        first.configure(hold_webhooks=True)
        first.add_app()
        before = Business(first)
        image = first.write_in(before.number_id, type="image", file=b"picture")["content"]
        before.offer()

    with Sandbox(state_file=state_file) as second:
        business = Business(second, waba_id=before.waba_id, templates=[])

        assert business.account == before.account
        assert business.status_names() == ["sent", "sent", "delivered", "delivered"]
        assert business.get(business.get(image["id"]).json()["url"]).content == b"picture"
        business.say("The window is still open")
        assert business.status_names() == ["sent", "delivered"]


def test_a_taken_port_gets_a_plain_message(sandbox):
    port = sandbox.url.rpartition(":")[2]

    assert complaint("--port", port) == f"Port {port} is taken. Choose another with --port.\n"


def test_another_file_is_neither_read_as_state_nor_overwritten(tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("Buy milk")

    assert "is not a sandbox's state file" in complaint("--port", "0", "--state-file", notes)
    assert notes.read_text() == "Buy milk"


def test_another_sites_page_cannot_drive_the_sandbox(sandbox, business):
    url = f"{sandbox.url}/_sandbox/reset"
    with requests.Session() as browser:
        browser.trust_env = False

        assert browser.post(url, data={"form": "post"}).status_code == 400
        assert browser.post(url, json={}, headers={"Host": "shop.example"}).status_code == 403
    assert business.offer().ok
