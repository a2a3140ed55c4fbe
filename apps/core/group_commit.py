"""Group commit: concurrent requests run as one batch, in one transaction."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# The longest that a batch waits for the previous one, which a lock or Meta may be delaying.
WAIT_TIMEOUT_SECONDS = 0.1


@dataclass(eq=False)
class _Batch:
    items: list[Any] = field(default_factory=list)
    results: Future[Sequence[Any]] = field(default_factory=Future)
    is_closed: bool = False


class GroupCommit(Generic[Item, Result]):
    """Items that arrive while a batch is running are collected into the next batch.

    The batch's first thread runs it, and the others wait for the result. If no batch is running, an
    item runs at once.
    """

    def __init__(self, serve: Callable[[list[Item]], Sequence[Result]]) -> None:
        """`serve` commits its own transaction, and returns a result for each item in order."""
        self._serve = serve
        self._lock = threading.Lock()
        self._newest: dict[Hashable, _Batch] = {}

    def submit(self, item: Item, *, key: Hashable = None) -> Result:
        """Only items with the same key share a batch. If `serve` raises, all its callers do."""
        with self._lock:
            previous = self._newest.get(key)
            batch = previous if previous and not previous.is_closed else _Batch()
            self._newest[key] = batch
            index = len(batch.items)
            batch.items.append(item)
        if index == 0:
            self._lead(batch, previous, key)
        return batch.results.result()[index]

    def _lead(self, batch: _Batch, previous: _Batch | None, key: Hashable) -> None:
        try:
            if previous:
                with suppress(TimeoutError):
                    previous.results.exception(WAIT_TIMEOUT_SECONDS)
            with self._lock:
                batch.is_closed = True
            batch.results.set_result(self._serve(batch.items))
        except BaseException as error:
            batch.results.set_exception(error)
        with self._lock:
            if self._newest.get(key) is batch:
                del self._newest[key]
