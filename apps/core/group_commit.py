"""Group commit: requests that arrive together are served as one batch, in one transaction."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# A batch that is held up, by a lock or by Meta, keeps the next one waiting no longer than this.
WAIT_TIMEOUT_SECONDS = 0.1


@dataclass(eq=False)
class _Batch:
    items: list[Any] = field(default_factory=list)
    results: Future[Sequence[Any]] = field(default_factory=Future)
    is_closed: bool = False


class GroupCommit(Generic[Item, Result]):
    """Threads that come while a batch is being served form the next, and its first serves it.

    A thread that comes alone waits for nobody.
    """

    def __init__(self, serve: Callable[[list[Item]], Sequence[Result]]) -> None:
        """`serve` commits its own transaction, and returns a result for each item in order."""
        self._serve = serve
        self._lock = threading.Lock()
        self._newest: dict[Hashable, _Batch] = {}

    def submit(self, item: Item, *, key: Hashable = None) -> Result:
        """Only items of one lane share a batch. What `serve` raises is raised for each of them."""
        with self._lock:
            ahead = self._newest.get(key)
            batch = ahead if ahead and not ahead.is_closed else _Batch()
            self._newest[key] = batch
            place = len(batch.items)
            batch.items.append(item)
        if place == 0:
            self._lead(batch, ahead, key)
        return batch.results.result()[place]

    def _lead(self, batch: _Batch, ahead: _Batch | None, key: Hashable) -> None:
        try:
            if ahead:
                with suppress(TimeoutError):
                    ahead.results.exception(WAIT_TIMEOUT_SECONDS)
            with self._lock:
                batch.is_closed = True
            batch.results.set_result(self._serve(batch.items))
        except BaseException as error:
            batch.results.set_exception(error)
        with self._lock:
            if self._newest.get(key) is batch:
                del self._newest[key]
