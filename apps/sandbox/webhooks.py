"""Packs changes into signed webhooks, and posts each until it is answered with 200."""

import asyncio
import contextlib
import dataclasses
import heapq
import hmac
import ipaddress
import itertools
import json
import random
import time
from collections.abc import AsyncIterator, Iterable, Iterator

import aiohttp
from yarl import URL

from apps.sandbox.model import App, Change, Json
from apps.sandbox.settings import Settings

CONCURRENT_POSTS = 8
POST_TIMEOUT_SECONDS = 20
REORDER_SPREAD_SECONDS = 0.5
FIRST_RETRY_SECONDS = 0.1
LONGEST_RETRY_SECONDS = 5
GIVE_UP_SECONDS = 7 * 86_400


def is_loopback(url: str) -> bool:
    try:
        parsed = URL(url)
        host = parsed.host or ""
        return parsed.scheme in ("http", "https") and (
            host == "localhost" or ipaddress.ip_address(host).is_loopback
        )
    except ValueError:
        return False


def pack(changes: Iterable[Change]) -> bytes:
    """One envelope. As at Meta, a number's statuses share a change, and non-ASCII is escaped."""
    entries: dict[str, Json] = {}
    shared: dict[str, Json] = {}
    for change in changes:
        entry = entries.setdefault(change.waba_id, {"id": change.waba_id, "changes": []})
        value = change.value
        if "metadata" not in value:
            entry["time"] = change.at
        elif "statuses" in value and "contacts" in value:
            sender = str(value["metadata"])
            if sender in shared:
                _merge_statuses(value, into=shared[sender])
                continue
            value = shared[sender] = dict(value)
        entry["changes"].append({"value": value, "field": change.field})
    envelope = {"object": "whatsapp_business_account", "entry": list(entries.values())}
    return json.dumps(envelope, separators=(",", ":")).encode()


def _merge_statuses(value: Json, *, into: Json) -> None:
    into["statuses"] = into["statuses"] + value["statuses"]
    into["contacts"] = into["contacts"] + [
        contact for contact in value["contacts"] if contact not in into["contacts"]
    ]


def sign(body: bytes, app: App) -> str:
    return "sha256=" + hmac.digest(app.app_secret.encode(), body, "sha256").hex()


class WebhookSender:
    """The queue of changes that have not reached their app yet."""

    def __init__(self, apps: dict[str, App], settings: Settings) -> None:
        self._apps = apps
        self._queue: list[tuple[float, int, Change]] = []  # a heap, by due time
        self._in_flight: dict[int, list[Change]] = {}
        self._sequence = itertools.count()
        self._wake = asyncio.Event()
        self._session: aiohttp.ClientSession | None = None
        self.reset(settings)

    def reset(self, settings: Settings) -> None:
        self.settings = settings
        self.random = random.Random(settings.seed)
        self.posted = self.refused = 0
        self._queue.clear()
        self._in_flight.clear()

    def configure(self, settings: Settings) -> None:
        self.settings = settings
        self._wake.set()

    def pending(self) -> list[Change]:
        waiting = [change for _, _, change in sorted(self._queue, key=lambda item: item[1])]
        return [*itertools.chain.from_iterable(self._in_flight.values()), *waiting]

    def counts(self) -> Json:
        pending = len(self._queue) + sum(map(len, self._in_flight.values()))
        return {"pending": pending, "posted": self.posted, "refused": self.refused}

    def add(self, change: Change, *, delay_seconds: float = 0) -> None:
        delay_seconds += self.settings.webhook_delay_ms / 1000
        self._schedule(change, delay_seconds)
        if self.settings.duplicates and self.random.random() < self.settings.duplicates:
            self._schedule(dataclasses.replace(change), delay_seconds)

    def take(self) -> list[Json]:
        """Remove and return all queued webhooks, due or not, without posting them."""
        bodies = [(self._apps[batch[0].app_id], pack(batch)) for batch in self._drain()]
        return [
            {"app_id": app.app_id, "body": body.decode(), "signature": sign(body, app)}
            for app, body in bodies
        ]

    async def release(self) -> None:
        """Post all queued webhooks now, one request at a time, even if they are held."""
        for batch in self._drain():
            await self.post(batch)

    async def post(self, batch: list[Change]) -> bool:
        """Post one app's changes once. On failure, schedule a retry."""
        post_id = next(self._sequence)
        self._in_flight[post_id] = batch
        accepted = await self._request(self._apps.get(batch[0].app_id), pack(batch))
        if self._in_flight.pop(post_id, None) is None:  # the sandbox was reset meanwhile
            return True
        if accepted:
            self.posted += 1
            return True
        self.refused += 1
        for change in batch:
            if time.time() - change.at < GIVE_UP_SECONDS:
                backoff = FIRST_RETRY_SECONDS * 2 ** min(change.attempts, 10)
                change.attempts += 1
                self._schedule(change, min(backoff, LONGEST_RETRY_SECONDS))
        return False

    @contextlib.asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        timeout = aiohttp.ClientTimeout(total=POST_TIMEOUT_SECONDS)
        async with aiohttp.ClientSession(timeout=timeout) as self._session:
            workers = [asyncio.create_task(self._work()) for _ in range(CONCURRENT_POSTS)]
            try:
                yield
            finally:
                for worker in workers:
                    worker.cancel()
                await asyncio.wait(workers)

    def _schedule(self, change: Change, delay_seconds: float) -> None:
        if self.settings.reorder:
            delay_seconds += self.random.random() * REORDER_SPREAD_SECONDS
        due = time.monotonic() + delay_seconds
        heapq.heappush(self._queue, (due, next(self._sequence), change))
        if not self.settings.hold_webhooks:
            self._wake.set()

    def _drain(self) -> list[list[Change]]:
        # By sequence and not by due time, so that the order depends on the seed alone.
        changes = [change for _, _, change in sorted(self._queue, key=lambda item: item[1])]
        self._queue.clear()
        if self.settings.reorder:
            self.random.shuffle(changes)
        return list(self._batches(changes))

    def _batches(self, changes: list[Change]) -> Iterator[list[Change]]:
        by_app: dict[str, list[Change]] = {}
        for change in changes:
            batch = by_app.setdefault(change.app_id, [])
            batch.append(change)
            if len(batch) == self.settings.batch_size:
                yield by_app.pop(change.app_id)
        yield from by_app.values()

    def _next_batch(self) -> list[Change]:
        batch: list[Change] = []
        now = time.monotonic()
        while self._queue and len(batch) < self.settings.batch_size:
            due, _, change = self._queue[0]
            if due > now or (batch and change.app_id != batch[0].app_id):
                break
            batch.append(heapq.heappop(self._queue)[2])
        return batch

    async def _work(self) -> None:
        while True:
            held = self.settings.hold_webhooks
            if not held and (batch := self._next_batch()):
                if not await self.post(batch):
                    await asyncio.sleep(
                        FIRST_RETRY_SECONDS
                    )  # avoid a busy loop if it keeps failing
                continue
            wait = self._queue[0][0] - time.monotonic() if self._queue and not held else None
            self._wake.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wait):
                    await self._wake.wait()

    async def _request(self, app: App | None, body: bytes) -> bool:
        if self._session is None or app is None or not is_loopback(app.webhook_url):
            return False
        headers = {"Content-Type": "application/json", "X-Hub-Signature-256": sign(body, app)}
        try:
            async with self._session.post(
                app.webhook_url, data=body, headers=headers, allow_redirects=False
            ) as response:
                await response.read()
                return response.status == 200
        except (aiohttp.ClientError, TimeoutError):
            return False
