"""As little of Meta as the benchmarks need. The sandbox would cost more than the product does.

python -m benchmarks.stub PORT WEBHOOK_PORT
"""

import asyncio
import secrets
import sys
import time
from typing import Any

import orjson

from benchmarks import load, payloads
from benchmarks.payloads import Sent

LATENCY_SECONDS = 0.15
_ANSWER = b"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%b"


class Meta:
    def __init__(self) -> None:
        self.webhooks: asyncio.Queue[tuple[Sent, str]] = asyncio.Queue()
        self.reset(statuses=False)

    def reset(self, *, statuses: bool) -> None:
        """Forget the record. With `statuses`, three webhooks follow each send from now on."""
        self._statuses = payloads.STATUSES if statuses else ()
        self._sends: list[Sent] = []
        self._arrived_at: dict[str, float] = {}
        self._from_port: dict[str, int] = {}
        self._delivered_at: dict[str, float] = {}
        self._intake_seconds: list[float] = []
        self._refused = 0

    def counts(self) -> dict[str, int]:
        return {
            "sends": len(self._sends),
            "recipients": len(self._arrived_at),
            "webhooks": len(self._intake_seconds),
            "refused": self._refused,
        }

    def record(self) -> dict[str, Any]:
        return {
            "sends": [tuple(sent) for sent in self._sends],
            "arrived_at": self._arrived_at,
            "from_port": self._from_port,
            "delivered_at": self._delivered_at,
            "intake_seconds": self._intake_seconds,
        }

    def handle(self, path: str, body: bytes, transport: asyncio.Transport) -> None:
        match path.partition("?")[0].split("/")[1:]:
            case [_, number_id, "messages"]:
                return self._accept(number_id, orjson.loads(body), transport)
            case ["stub", "reset" | "counts" | "record" as command]:
                answer = getattr(self, command)(**orjson.loads(body))
            case [_, waba_id, "phone_numbers"]:
                number = {"id": payloads.number_of(waba_id), "status": "CONNECTED"}
                answer = {"data": [{**number, "display_phone_number": "+1 202-555-0142"}]}
            case [_, _, "message_templates"]:
                answer = {"data": [payloads.TEMPLATE]}
            case [_, "debug_token"]:
                answer = {"data": {"app_id": payloads.APP_ID, "is_valid": True}}
            case [_, waba_id]:
                answer = {"id": waba_id, "name": "Benchmark", "currency": "USD"}
            case _:
                answer = {"success": True}
        return _write(transport, answer)

    async def post_webhooks(self, port: int) -> None:
        connection = load.Connection(port)
        while True:
            sent, status = await self.webhooks.get()
            reply = await connection.call(payloads.status_request(sent, status))
            self._refused += reply.status != 200
            self._intake_seconds.append(reply.seconds)
            if status == "delivered":
                self._delivered_at[sent.to] = reply.asked_at

    def _accept(self, number_id: str, body: dict[str, Any], transport: asyncio.Transport) -> None:
        wamid = f"wamid.{secrets.token_hex(28)}"
        sent = Sent(number_id, body["to"].lstrip("+"), wamid, body["biz_opaque_callback_data"])
        self._sends.append(sent)
        self._arrived_at[sent.to] = time.time()
        self._from_port[sent.to] = transport.get_extra_info("peername")[1]
        asyncio.get_running_loop().call_later(LATENCY_SECONDS, self._answer, sent, transport)

    def _answer(self, sent: Sent, transport: asyncio.Transport) -> None:
        answer = {
            "messaging_product": "whatsapp",
            "contacts": [{"input": f"+{sent.to}", "wa_id": sent.to}],
            "messages": [{"id": sent.wamid, "message_status": "accepted"}],
        }
        _write(transport, answer)
        for status in self._statuses:
            self.webhooks.put_nowait((sent, status))


class Http(asyncio.Protocol):
    def __init__(self, meta: Meta) -> None:
        self._meta, self._received = meta, b""

    def connection_made(self, transport: asyncio.Transport) -> None:
        self._transport = transport

    def data_received(self, data: bytes) -> None:
        self._received += data
        head, whole, body = self._received.partition(b"\r\n\r\n")
        if whole and len(body) >= (load.content_length(head) or 0):
            self._received = b""
            self._meta.handle(head.split(b" ", 2)[1].decode(), body, self._transport)


def _write(transport: asyncio.Transport, answer: object) -> None:
    body = orjson.dumps(answer)
    transport.write(_ANSWER % (len(body), body))


async def serve(port: int, webhook_port: int) -> None:
    meta = Meta()
    await asyncio.get_running_loop().create_server(
        lambda: Http(meta), load.HOST, port, backlog=4096
    )
    await asyncio.gather(*(meta.post_webhooks(webhook_port) for _ in range(load.CONNECTIONS)))


if __name__ == "__main__":
    asyncio.run(serve(*map(int, sys.argv[1:])))
