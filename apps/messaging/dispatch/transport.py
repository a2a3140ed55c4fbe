"""Concurrent POSTs to Meta. They run on an event loop in a thread of their own, which lasts as
long as the process so that connections are reused, and never touches the database."""

import asyncio
import atexit
import sys
import threading
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple
from uuid import UUID

import aiohttp
from django.conf import settings

from apps.core.ids import new_id
from apps.messaging.dispatch.lanes import Lane, Sender
from apps.whatsapp.graph.transport import proxy_for

_MAX_ANSWER_BYTES = 16 * 1024
_NEVER_CONNECTED = (
    aiohttp.ClientConnectorError,
    aiohttp.ConnectionTimeoutError,
    aiohttp.ClientHttpProxyError,
)


class Send(NamedTuple):
    message_id: UUID
    attempt: int
    lane: Lane
    sender: Sender
    type: str
    body: bytes


@dataclass(slots=True)
class Answer:
    send: Send
    attempt_id: UUID
    seconds: float = 0
    http_status: int | None = None
    # The response's body or, if none came, the reason.
    body: bytes = b""
    retry_after: str = ""
    connected: bool = True


class Transport:
    """One drain's requests. Each stays in flight until its answer is collected."""

    def __init__(self) -> None:
        self.in_flight = 0
        self._answers: deque[Answer] = deque()
        self._tasks: set[asyncio.Task[None]] = set()
        self._all_answered = threading.Event()
        self._root = f"{settings.META_GRAPH_URL}/{settings.META_GRAPH_VERSION}"
        self._proxy = proxy_for(settings.META_GRAPH_URL)
        seconds = settings.SEND_TIMEOUT_SECONDS
        self._timeout = aiohttp.ClientTimeout(total=seconds, connect=min(10, seconds / 2))

    def start(self, sends: Sequence[Send]) -> None:
        if sends:
            loop, session = _client()
            self.in_flight += len(sends)
            loop.call_soon_threadsafe(self._spawn, session, sends)

    def collect(self, *, seconds: float) -> list[Answer]:
        """Wait this long, or until all are answered. Batches are what make recording cheap."""
        self._all_answered.wait(seconds)
        self._all_answered.clear()
        answers = [self._answers.popleft() for _ in range(len(self._answers))]
        self.in_flight -= len(answers)
        return answers

    def _spawn(self, session: aiohttp.ClientSession, sends: Sequence[Send]) -> None:
        for send in sends:
            self._tasks.add(task := asyncio.create_task(self._post(session, send)))
            task.add_done_callback(self._forget)

    def _forget(self, task: asyncio.Task[None]) -> None:
        self._tasks.discard(task)
        if not self._tasks:
            self._all_answered.set()

    async def _post(self, session: aiohttp.ClientSession, send: Send) -> None:
        answer, started = Answer(send, attempt_id=new_id()), time.monotonic()
        try:
            async with session.post(
                f"{self._root}/{send.sender.meta_id}/messages",
                data=send.body,
                headers={
                    "Authorization": f"Bearer {send.sender.token}",
                    "Content-Type": "application/json",
                },
                allow_redirects=False,
                proxy=self._proxy,
                timeout=self._timeout,
            ) as response:
                answer.body = (await response.read())[:_MAX_ANSWER_BYTES]
                answer.http_status = response.status
                answer.retry_after = response.headers.get("Retry-After", "")
        except Exception as error:
            # Only the kind: an exception's text can quote the request's headers.
            answer.body = type(error).__name__.encode()
            answer.connected = not isinstance(error, _NEVER_CONNECTED)
        answer.seconds = time.monotonic() - started
        self._answers.append(answer)


@cache
def _client() -> tuple[asyncio.AbstractEventLoop, aiohttp.ClientSession]:
    async def open_session() -> aiohttp.ClientSession:
        # A request on a connection that Meta is just closing would end as `unknown`, so idle
        # ones are given up well before a server would.
        connector = aiohttp.TCPConnector(limit=0, keepalive_timeout=4)
        return aiohttp.ClientSession(connector=connector, cookie_jar=aiohttp.DummyCookieJar())

    # After each query the drain waits its turn behind this loop, by default for up to 5 ms.
    sys.setswitchinterval(0.0005)
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="transport", daemon=True).start()
    session = asyncio.run_coroutine_threadsafe(open_session(), loop).result()
    atexit.register(lambda: asyncio.run_coroutine_threadsafe(session.close(), loop).result(5))
    return loop, session
