"""Reads a file's rows in batches, parsing the next batch while PostgreSQL stores the last."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice

from django.conf import settings

from apps.contacts.imports.entries import Entry, EntryReader

# The row's number, its cells, and its entry or the reason why it is rejected.
Row = tuple[int, list[str], Entry | str]

_BATCH_CELLS = 50_000


class Batches:
    def __init__(
        self, rows: Iterator[tuple[int, list[str]]], reader: EntryReader, *, after: int
    ) -> None:
        self._rows, self._reader, self._after = rows, reader, after
        self._size = min(settings.IMPORT_BATCH_ROWS, _BATCH_CELLS // reader.width)
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._next: Future[list[Row] | None] | None = None

    def read_ahead(self) -> None:
        """Call it just before a long wait. Any earlier, the threads would contend for the GIL."""
        self._next = self._next or self._thread.submit(self._read)

    def take(self) -> list[Row] | None:
        """None at the end. A batch is empty if all its rows were imported before."""
        ahead, self._next = self._next, None
        return ahead.result() if ahead else self._read()

    def close(self) -> None:
        self._thread.shutdown()

    def _read(self) -> list[Row] | None:
        if not (batch := list(islice(self._rows, self._size))):
            return None
        read = self._reader.read_or_explain
        return [(number, cells, read(cells)) for number, cells in batch if number > self._after]
