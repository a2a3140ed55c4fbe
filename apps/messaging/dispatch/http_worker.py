"""The dispatcher's child process, which posts to Meta. It uses neither Django nor the database.

In the dispatcher's own process, HTTP would take half of the interpreter's time and delay every
query. The two communicate over a socket, which is this process's standard input.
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
# Responses are returned in batches, since each write wakes the dispatcher.
_GATHER_SECONDS = 0.003
_NEVER_CONNECTED = (
    aiohttp.ClientConnectorError,
    aiohttp.ConnectionTimeoutError,
    aiohttp.ClientHttpProxyError,
)


class HttpWorker:
    def __init__(self, session: aiohttp.ClientSession, dispatcher: asyncio.StreamWriter) -> None:
        self._session, self._dispatcher = session, dispatcher
        self._responses: list[Response] = []

    async def post(
        self, request: Request, batch: RequestBatch, timeout: aiohttp.ClientTimeout
    ) -> None:
        started = time.monotonic()
        try:
            async with self._session.post(
                request.url,
                data=request.body,
                headers={
                    "Authorization": f"Bearer {request.token}",
                    "Content-Type": "application/json",
                },
                allow_redirects=False,
                proxy=batch.proxy,
                timeout=timeout,
            ) as response:
                body = (await response.read())[:_MAX_ANSWER_BYTES]
            retry_after = response.headers.get("Retry-After", "")
            result = Response(
                request.key, time.monotonic() - started, response.status, body, retry_after
            )
        except Exception as error:
            # Report only the exception's type: its text can quote the request's headers.
            reason, connected = type(error).__name__, not isinstance(error, _NEVER_CONNECTED)
            result = Response(
                request.key, time.monotonic() - started, None, reason.encode(), connected=connected
            )
        if not self._responses:
            asyncio.get_running_loop().call_later(_GATHER_SECONDS, self.flush_responses)
        self._responses.append(result)

    def flush_responses(self) -> None:
        if not self._dispatcher.is_closing():
            self._dispatcher.write(pack(self._responses))
        self._responses = []


async def serve(channel: socket.socket) -> None:
    """Run until the dispatcher disconnects or dies. Requests already read are still sent."""
    reader, writer = await asyncio.open_connection(sock=channel)
    # A request on a connection that Meta is closing would end as `unknown`, so idle connections are
    # closed well before a server would close them.
    connector = aiohttp.TCPConnector(limit=0, keepalive_timeout=4)
    async with (
        aiohttp.ClientSession(connector=connector, cookie_jar=aiohttp.DummyCookieJar()) as session,
        asyncio.TaskGroup() as tasks,
    ):
        worker, received = HttpWorker(session, writer), bytearray()
        # An empty first batch tells the dispatcher that this process is ready.
        worker.flush_responses()
        with suppress(ConnectionError):
            while chunk := await reader.read(1 << 20):
                received += chunk
                for batch in unpack(received):
                    seconds = batch.timeout_seconds
                    timeout = aiohttp.ClientTimeout(total=seconds, connect=min(10, seconds / 2))
                    for request in batch.posts:
                        tasks.create_task(worker.post(request, batch, timeout))


if __name__ == "__main__":
    # A process manager may signal the whole group. The dispatcher still needs its responses then.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    gc.freeze()
    gc.set_threshold(50_000)
    asyncio.run(serve(socket.socket(fileno=sys.stdin.fileno())))
