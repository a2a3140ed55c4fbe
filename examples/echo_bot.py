"""An echo bot written for Meta's Cloud API with pywa, and moved to Franker by one line.

    pip install pywa
    FRANKER_API_KEY=... python examples/echo_bot.py

It takes its number from Franker and registers itself as a webhook endpoint. The gateway's page
of the manual has the whole recipe. It talks to nothing but this machine.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
from pywa import WhatsApp, filters, types
from pywa.types.templates import BodyText, TemplateLanguage

PICTURE = Path(__file__).with_name("parcel.png")


def loopback_client() -> httpx.Client:
    def guard(request: httpx.Request) -> None:
        if request.url.host not in ("127.0.0.1", "localhost", "::1"):
            raise RuntimeError(f"This example stays on loopback, and {request.url.host} is not.")

    return httpx.Client(event_hooks={"request": [guard]}, trust_env=False, timeout=30)


def make_bot(*, franker_url: str, api_key: str, phone_id: str, secret: str) -> WhatsApp:
    session = loopback_client()
    bot = WhatsApp(
        phone_id=phone_id,
        token=api_key,
        session=session,
        app_secret=secret,
        verify_token="unused",  # noqa: S106
    )
    # The one line that is Franker's. pywa sets Meta's URL as it starts, so this comes after.
    session.base_url = f"{franker_url}/graph/v26.0"

    @bot.on_message(filters.text)
    def echo(_: WhatsApp, message: types.Message) -> None:
        message.mark_as_read()
        message.reply_text(f"You said: {message.text}", quote=True, tracker="echo")
        message.reply_image(PICTURE, caption="Your parcel", tracker="picture")
        message.reply_template(
            name="offer",
            language=TemplateLanguage.ENGLISH,
            params=[BodyText.params(message.from_user.name)],
            tracker="offer",
        )

    @bot.on_message(filters.image)
    def send_back(_: WhatsApp, message: types.Message) -> None:
        size = len(message.image.get_bytes())
        message.reply_image(message.image.id, caption=f"{size} bytes", tracker="copy")

    @bot.on_message_status
    def report(_: WhatsApp, status: types.MessageStatus) -> None:
        print(f"{status.tracker}: {status.status.value}", flush=True)

    return bot


class Webhook(BaseHTTPRequestHandler):
    """pywa can also run under Flask or FastAPI. This needs neither."""

    def do_POST(self) -> None:
        bot, body = self.server.bot, self.rfile.read(int(self.headers["Content-Length"]))
        refusal = bot.webhook_update_validator(body, self.headers["X-Hub-Signature-256"])
        _, status = refusal or bot.webhook_update_handler(body)
        self.send_response_only(status)
        self.send_header("Content-Length", "0")
        self.end_headers()


@contextmanager
def echo_server(*, franker_url: str, api_key: str) -> Iterator[ThreadingHTTPServer]:
    """A server for the bot, to which Franker sends webhooks in Meta's format for as long."""
    with loopback_client() as api, ThreadingHTTPServer(("127.0.0.1", 0), Webhook) as server:
        api.base_url = f"{franker_url}/api/v1"
        api.headers["Authorization"] = f"Bearer {api_key}"
        number = api.get("/numbers").raise_for_status().json()["results"][0]
        wanted = {"url": f"http://127.0.0.1:{server.server_port}/", "format": "meta"}
        if (answer := api.post("/webhook-endpoints", json=wanted)).is_error:
            raise SystemExit(answer.json()["error"]["message"])
        endpoint = answer.json()
        server.bot = make_bot(
            franker_url=franker_url,
            api_key=api_key,
            phone_id=number["phone_number_id"],
            secret=endpoint["secret"],
        )
        try:
            yield server
        finally:
            api.delete(f"/webhook-endpoints/{endpoint['id']}")


if __name__ == "__main__":
    url = os.environ.get("FRANKER_URL", "http://127.0.0.1:8000")
    with echo_server(franker_url=url, api_key=os.environ["FRANKER_API_KEY"]) as server:
        print("Type a message on the sandbox's phone. Ctrl-C stops the bot.", flush=True)
        try:
            server.serve_forever()
        except KeyboardInterrupt:
            print()
