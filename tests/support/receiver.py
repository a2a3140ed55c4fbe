"""A tenant's webhook endpoint, on loopback."""

import asyncio
import json
import queue
import threading
from dataclasses import dataclass

from aiohttp import web


@dataclass
class Received:
    path: str
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Receiver:
    """Keeps every request, and answers with `status`, `body` and `headers`.

    Under /hang it answers only after `release()`. /endless and /drip never finish their bodies.
    """

    def __init__(self):
        self.status, self.body, self.headers = 200, b"ok", {}
        self.requests = []
        self._arrivals = queue.Queue()
        self._released = asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.port = self._call(self._start())
        self.url = f"http://127.0.0.1:{self.port}"

    def events(self):
        return [request.json for request in self.requests]

    def wait_for(self, path):
        """The next request to this path."""
        while (request := self._arrivals.get(timeout=20)).path != path:
            pass
        return request

    def release(self):
        self._loop.call_soon_threadsafe(self._released.set)

    def stop(self):
        self.release()
        self._call(self._runner.cleanup())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()

    async def _start(self):
        self._runner = web.ServerRunner(web.Server(self._answer, handler_cancellation=True))
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", 0).start()
        return self._runner.addresses[0][1]

    async def _answer(self, request):
        received = Received(request.path, dict(request.headers), await request.read())
        self.requests.append(received)
        self._arrivals.put(received)
        if request.path.startswith("/hang"):
            await self._released.wait()
        if request.path in ("/endless", "/drip"):
            response = web.StreamResponse(status=self.status)
            await response.prepare(request)
            while True:
                await response.write(b"x" * (1000 if request.path == "/endless" else 1))
                await asyncio.sleep(0.01)
        return web.Response(status=self.status, body=self.body, headers=self.headers)
