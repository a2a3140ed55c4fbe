"""Files in Django's storage, each encrypted under a key of its own.

The caller keeps that key in an encrypted column. So rotating ENCRYPTION_KEYS rewrites no file,
and a file whose row is gone cannot be read, even where a copy of it lingers.

A stored file is a header, then blocks that AES-256-GCM seals one by one, so that it is written and
read in constant memory. A block's nonce is its position and whether it is the last, so blocks
cannot be reordered or cut off unnoticed.
"""

import io
import logging
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.core.files import File
from django.core.files.storage import default_storage
from django.utils.translation import gettext as _

from apps.core import hooks
from apps.core.crypto import DecryptionError
from apps.core.errors import Unavailable
from apps.core.ids import new_id
from apps.core.outside import before_outside_call

try:
    from boto3.exceptions import Boto3Error
    from botocore.exceptions import BotoCoreError, ClientError

    _FAILURES: tuple[type[Exception], ...] = (OSError, Boto3Error, BotoCoreError, ClientError)
except ImportError:
    _FAILURES = (OSError,)

logger = logging.getLogger(__name__)

BLOCK_BYTES = 64 * 1024

_HEADER = b"franker1"
_TAG_BYTES = 16
_SEALED_BYTES = BLOCK_BYTES + _TAG_BYTES
_IN_MEMORY_BYTES = 1024 * 1024


class StorageUnavailable(Unavailable):
    code = "storage_unavailable"


class Stored(NamedTuple):
    path: str
    key: bytes


def save_file(folder: str, chunks: Iterable[bytes]) -> Stored:
    """Each call makes a new path, so no file is ever replaced by one under another key."""
    before_outside_call("The storage")
    key, path = AESGCM.generate_key(256), f"{folder}/{new_id()}"
    cipher = AESGCM(key)
    try:
        with _reporting_failures(), tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
            spool.write(_HEADER)
            for index, (block, is_last) in enumerate(_blocks(chunks)):
                spool.write(cipher.encrypt(_nonce(index, is_last), block, _HEADER))
            spool.seek(0)
            return Stored(default_storage.save(path, File(spool)), key)
    except StorageUnavailable:
        # A full disk leaves the part that fitted.
        with suppress(*_FAILURES):
            default_storage.delete(path)
        raise


def open_file(path: str, key: bytes) -> io.BufferedReader:
    """Seekable. Raises FileNotFoundError, and reading raises DecryptionError if it was altered."""
    before_outside_call("The storage")
    with _reporting_failures():
        return io.BufferedReader(_Plaintext(default_storage.open(path), key), BLOCK_BYTES)


def delete_file(path: str) -> None:
    before_outside_call("The storage")
    default_storage.delete(path)


@contextmanager
def _reporting_failures() -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise
    except _FAILURES as error:
        logger.error("The file storage failed: %s", error)
        hooks.storage_failed(cause=getattr(error, "strerror", None) or type(error).__name__)
        problem = _("Files cannot be stored or read right now. Our staff have been told.")
        raise StorageUnavailable(problem) from error


def _blocks(chunks: Iterable[bytes]) -> Iterator[tuple[bytes, bool]]:
    """Yields (block, is_last). Only the last block may be short or empty."""
    pending = bytearray()
    for chunk in chunks:
        pending += chunk
        while len(pending) > BLOCK_BYTES:
            yield bytes(pending[:BLOCK_BYTES]), False
            del pending[:BLOCK_BYTES]
    yield bytes(pending), True


def _nonce(index: int, is_last: bool) -> bytes:
    return index.to_bytes(11) + bytes([is_last])


class _Plaintext(io.RawIOBase):
    def __init__(self, sealed: File, key: bytes) -> None:
        self._sealed, self._position = sealed, 0
        self._cipher = AESGCM(key)
        self._block, self._index = b"", -1
        sealed_size = sealed.size - len(_HEADER)
        self._last = max(0, (sealed_size - 1) // _SEALED_BYTES)
        self._size = max(0, sealed_size - (self._last + 1) * _TAG_BYTES)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._size}[whence]
        if origin + offset < 0:
            raise OSError("A file cannot be read from before its start.")
        self._position = origin + offset
        return self._position

    def readinto(self, buffer: Any) -> int:
        # Decrypt the last block even if it looks empty, to authenticate the end of the file.
        index = min(self._position // BLOCK_BYTES, self._last)
        if index != self._index:
            self._block, self._index = self._open_block(index), index
        start = self._position - index * BLOCK_BYTES
        piece = self._block[start : start + len(buffer)]
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)

    def close(self) -> None:
        self._sealed.close()
        super().close()

    def _open_block(self, index: int) -> bytes:
        self._sealed.seek(len(_HEADER) + index * _SEALED_BYTES)
        nonce = _nonce(index, index == self._last)
        try:
            return self._cipher.decrypt(nonce, self._sealed.read(_SEALED_BYTES), _HEADER)
        except InvalidTag:
            raise DecryptionError(f"The file {self._sealed.name} is damaged.") from None
