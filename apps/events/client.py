"""HTTP to tenants' endpoints: any number of requests at once, on one thread."""

import asyncio
import logging
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import aiohttp
from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.events import targets

logger = logging.getLogger(__name__)

MAX_RESPONSE_BYTES = 4096


@dataclass(slots=True)
class Attempt:
    """One request and its result, as stored in the delivery log."""

    at: datetime
    url: str
    request_headers: dict[str, str]
    duration_ms: int = 0
    response_status: int | None = None
    response_body: str = ""
    # Why the attempt failed, in words for the tenant. None if it succeeded.
    error: str | None = None


class Client:
    """A context manager. `post` returns at once, with a future that never raises."""

    def __enter__(self) -> Self:
        self._loop = asyncio.new_event_loop()
        # DNS lookups use threads, started as needed. A few slow lookups must not exhaust them.
        self._loop.set_default_executor(ThreadPoolExecutor(settings.WEBHOOK_MAX_IN_FLIGHT))
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._session = asyncio.run_coroutine_threadsafe(_open_session(), self._loop).result()
        return self

    def __exit__(self, *exception: object) -> None:
        asyncio.run_coroutine_threadsafe(self._close(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def post(self, url: str, *, headers: dict[str, str], body: bytes) -> Future[Attempt]:
        attempt = Attempt(timezone.now(), url, headers)
        return asyncio.run_coroutine_threadsafe(self._make(attempt, body), self._loop)

    async def _make(self, attempt: Attempt, body: bytes) -> Attempt:
        started, received = time.monotonic(), bytearray()
        try:
            async with (
                asyncio.timeout(settings.WEBHOOK_TIMEOUT_SECONDS),
                self._session.post(
                    attempt.url, data=body, headers=attempt.request_headers, allow_redirects=False
                ) as response,
            ):
                attempt.response_status = response.status
                while (
                    remaining := MAX_RESPONSE_BYTES - len(received)
                ) and not response.content.at_eof():
                    received += await response.content.read(remaining)
        except Exception as error:  # Whatever one endpoint causes must not stop the others.
            attempt.error = _explain(error)
        # The status decides success, even if reading the body then failed.
        if attempt.response_status is not None:
            attempt.error = _judge(attempt.response_status)
        attempt.response_body = received.decode(errors="replace").replace("\0", "\ufffd")
        attempt.duration_ms = round((time.monotonic() - started) * 1000)
        return attempt

    async def _close(self) -> None:
        unfinished = asyncio.all_tasks() - {asyncio.current_task()}
        for task in unfinished:
            task.cancel()
        await asyncio.gather(*unfinished, return_exceptions=True)
        await self._session.close()


async def _open_session() -> aiohttp.ClientSession:
    return aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(
            limit=0, keepalive_timeout=2, socket_factory=targets.open_socket
        ),
        # Tenants share the session, so it must not store cookies.
        cookie_jar=aiohttp.DummyCookieJar(),
        auto_decompress=False,
        headers={"Accept-Encoding": "identity"},
    )


def _judge(status: int) -> str | None:
    if 200 <= status < 300:
        return None
    if 300 <= status < 400:
        return (
            _("The endpoint answered %d. Redirects are not followed: use the final URL.") % status
        )
    return _("The endpoint answered %d. Only a 2xx status counts as delivered.") % status


def _explain(error: Exception) -> str:
    match error:
        case TimeoutError():
            seconds = settings.WEBHOOK_TIMEOUT_SECONDS
            return _("No answer came within %g seconds. Answer first, then do the work.") % seconds
        case aiohttp.ClientConnectorError(os_error=targets.PrivateTarget()):
            return _("The URL leads to a private address, which is refused. Use a public one.")
        case aiohttp.ClientConnectorDNSError():
            return _("The host name was not found. Check the URL and its DNS record.")
        case aiohttp.ClientSSLError():
            return _("No secure connection could be made. Check the server's TLS certificate.")
        case aiohttp.ClientConnectorError():
            return _("No connection could be made. Check that the server is running and reachable.")
        case aiohttp.ClientError() | OSError() | ValueError():
            return _(
                "The exchange broke off without a valid HTTP answer. Check the URL and server."
            )
    logger.error("A webhook could not be sent.", exc_info=error)
    return _("The request failed on our side.")
