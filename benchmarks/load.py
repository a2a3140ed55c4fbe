"""A load generator that costs far less than what it loads: ready-made bytes over loopback."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

HOST = "127.0.0.1"
CONNECTIONS = 32
TIMEOUT_SECONDS = 900


class Reply(NamedTuple):
    status: int
    body: bytes
    asked_at: float
    seconds: float


def post(path: str, body: bytes, headers: Mapping[str, str]) -> bytes:
    fields = {"Host": HOST, "Content-Type": "application/json", "Content-Length": len(body)}
    lines = "".join(f"{name}: {value}\r\n" for name, value in {**fields, **headers}.items())
    return f"POST {path} HTTP/1.1\r\n{lines}\r\n".encode() + body


def content_length(head: bytes) -> int | None:
    _, found, rest = head.lower().partition(b"\r\ncontent-length:")
    return int(rest.partition(b"\r\n")[0]) if found else None


class Connection:
    """Opened on first use, and again if the server has closed it meanwhile."""

    def __init__(self, port: int) -> None:
        self._port = port
        self._reader: asyncio.StreamReader | None = None
        self._writer: asyncio.StreamWriter | None = None

    async def call(self, request: bytes) -> Reply:
        asked_at = time.time()
        if self._reader is None or self._reader.at_eof():
            self.close()
            self._reader, self._writer = await asyncio.open_connection(HOST, self._port)
        self._writer.write(request)
        head = await self._reader.readuntil(b"\r\n\r\n")
        if (length := content_length(head)) is None:
            body = await self._read_chunks()
        else:
            body = await self._reader.readexactly(length)
        return Reply(int(head[9:12]), body, asked_at, time.time() - asked_at)

    def close(self) -> None:
        if self._writer:
            self._writer.close()

    async def _read_chunks(self) -> bytes:
        body = b""
        while size := int(await self._reader.readline(), 16):
            body += (await self._reader.readexactly(size + 2))[:-2]
        await self._reader.readline()
        return body


def flood(port: int, requests: Sequence[bytes], *, connections: int = CONNECTIONS) -> list[Reply]:
    """Each connection sends its next request as soon as it has an answer."""
    waiting, replies = iter(requests), []

    async def keep_asking() -> None:
        connection = Connection(port)
        for request in waiting:
            replies.append(await connection.call(request))
        connection.close()

    async def run() -> None:
        async with asyncio.timeout(TIMEOUT_SECONDS):
            await asyncio.gather(*(keep_asking() for _ in range(connections)))

    asyncio.run(run())
    return replies


def pace(port: int, requests: Sequence[bytes], *, per_second: float) -> list[Reply]:
    """Requests leave by the clock, however slow the answers, and are timed from their turn."""
    idle: list[Connection] = []

    async def ask(request: bytes, due_at: float) -> Reply:
        connection = idle.pop() if idle else Connection(port)
        reply = await connection.call(request)
        idle.append(connection)
        return reply._replace(asked_at=due_at, seconds=time.time() - due_at)

    async def run() -> list[Reply]:
        started, tasks = time.time(), []
        for position, request in enumerate(requests):
            due_at = started + position / per_second
            await asyncio.sleep(due_at - time.time())
            tasks.append(asyncio.create_task(ask(request, due_at)))
        replies = await asyncio.wait_for(asyncio.gather(*tasks), TIMEOUT_SECONDS)
        for connection in idle:
            connection.close()
        return replies

    return asyncio.run(run())
