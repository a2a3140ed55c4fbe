"""The program that makes a drain's requests to Meta. It knows neither Django nor the database.

In the drain's own process, HTTP would take half of the one interpreter, and every query would wait
its turn behind it. The two talk over a socket, which is this program's standard input.
"""

import asyncio
import gc
import signal
import socket
import sys
import time
from contextlib import suppress

import aiohttp

from apps.messaging.dispatch.protocol import Request, RequestBatch, Response, pack, unpack

_MAX_ANSWER_BYTES = 16 * 1024
# Replies go back in batches, since each batch wakes the drain.
_GATHER_SECONDS = 0.003
_NEVER_CONNECTED = (
    aiohttp.ClientConnectorError,
    aiohttp.ConnectionTimeoutError,
    aiohttp.ClientHttpProxyError,
)


class HttpWorker:
    def __init__(self, session: aiohttp.ClientSession, drain: asyncio.StreamWriter) -> None:
        self._session, self._drain = session, drain
        self._replies: list[Response] = []

    async def post(
        self, post: Request, order: RequestBatch, timeout: aiohttp.ClientTimeout
    ) -> None:
        started = time.monotonic()
        try:
            async with self._session.post(
                post.url,
                data=post.body,
                headers={
                    "Authorization": f"Bearer {post.token}",
                    "Content-Type": "application/json",
                },
                allow_redirects=False,
                proxy=order.proxy,
                timeout=timeout,
            ) as response:
                body = (await response.read())[:_MAX_ANSWER_BYTES]
            retry_after = response.headers.get("Retry-After", "")
            reply = Response(
                post.key, time.monotonic() - started, response.status, body, retry_after
            )
        except Exception as error:
            # Only the kind: an exception's text can quote the request's headers.
            reason, connected = type(error).__name__, not isinstance(error, _NEVER_CONNECTED)
            reply = Response(
                post.key, time.monotonic() - started, None, reason.encode(), connected=connected
            )
        if not self._replies:
            asyncio.get_running_loop().call_later(_GATHER_SECONDS, self.hand_back)
        self._replies.append(reply)

    def hand_back(self) -> None:
        if not self._drain.is_closing():
            self._drain.write(pack(self._replies))
        self._replies = []


async def serve(channel: socket.socket) -> None:
    """Until the drain hangs up. Orders that were read are still sent, even if it was killed."""
    reader, writer = await asyncio.open_connection(sock=channel)
    # A request on a connection that Meta is just closing would end as `unknown`, so idle ones are
    # given up well before a server would.
    connector = aiohttp.TCPConnector(limit=0, keepalive_timeout=4)
    async with (
        aiohttp.ClientSession(connector=connector, cookie_jar=aiohttp.DummyCookieJar()) as session,
        asyncio.TaskGroup() as tasks,
    ):
        worker_process, received = HttpWorker(session, writer), bytearray()
        # The first batch is empty, and says that the poster is ready.
        worker_process.hand_back()
        with suppress(ConnectionError):
            while chunk := await reader.read(1 << 20):
                received += chunk
                for order in unpack(received):
                    seconds = order.timeout_seconds
                    timeout = aiohttp.ClientTimeout(total=seconds, connect=min(10, seconds / 2))
                    for post in order.posts:
                        tasks.create_task(worker_process.post(post, order, timeout))


if __name__ == "__main__":
    # A process manager may signal the whole group, and the drain then still wants its answers.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    gc.freeze()
    gc.set_threshold(50_000)
    asyncio.run(serve(socket.socket(fileno=sys.stdin.fileno())))
