"""The protocol between the dispatcher and its HTTP worker: length-prefixed pickles."""

import pickle
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

_LENGTH = struct.Struct("!I")


class Request(NamedTuple):
    key: int
    url: str
    token: str
    body: bytes


class RequestBatch(NamedTuple):
    posts: list[Request]
    proxy: str | None
    timeout_seconds: float


class Response(NamedTuple):
    key: int
    seconds: float
    http_status: int | None
    # The response's body or, if none came, the reason.
    body: bytes
    retry_after: str = ""
    connected: bool = True


def pack(value: RequestBatch | list[Response]) -> bytes:
    pickled = pickle.dumps(value)
    return _LENGTH.pack(len(pickled)) + pickled


def unpack(received: bytearray) -> Iterator[Any]:
    """Remove and yield each complete value. An incomplete one stays in the buffer."""
    while len(received) >= _LENGTH.size:
        end = _LENGTH.size + _LENGTH.unpack_from(received)[0]
        if len(received) < end:
            return
        value = pickle.loads(received[_LENGTH.size : end])  # noqa: S301
        del received[:end]
        yield value
