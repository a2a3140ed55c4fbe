"""Encryption of stored secrets and content, and keyed hashes for looking people up."""

import base64
import hmac
import io
import os
from collections.abc import Sequence
from functools import cache
from uuid import UUID

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured

_NONCE_BYTES = 12


class DecryptionError(Exception):
    pass


def encrypt(plaintext: bytes) -> bytes:
    return _seal(plaintext, os.urandom(_NONCE_BYTES), *_active())


def encrypt_all(plaintexts: Sequence[bytes | None]) -> list[bytes | None]:
    """Calls `os.urandom` once for the whole batch, because each call releases the GIL."""
    nonces, (key_id, cipher) = io.BytesIO(os.urandom(_NONCE_BYTES * len(plaintexts))), _active()
    return [
        None if each is None else _seal(each, nonces.read(_NONCE_BYTES), key_id, cipher)
        for each in plaintexts
    ]


def _seal(plaintext: bytes, nonce: bytes, key_id: bytes, cipher: AESGCM) -> bytes:
    """The key's id, a colon, the random nonce, then AES-256-GCM's output."""
    return b"%s:%s%s" % (key_id, nonce, cipher.encrypt(nonce, plaintext, key_id))


def decrypt(stored: bytes) -> bytes:
    key_id, _, sealed = stored.partition(b":")
    if (cipher := _ciphers().get(key_id)) is None:
        raise DecryptionError(f"Key {_shown(key_id)} is missing from ENCRYPTION_KEYS.")
    try:
        return cipher.decrypt(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:], key_id)
    except (InvalidTag, ValueError):
        raise DecryptionError(f"Key {_shown(key_id)} does not open this value.") from None


def _shown(key_id: bytes) -> str:
    """Quoted and escaped, since a damaged value's id can be any bytes."""
    return repr(key_id[:16]).removeprefix("b")


def active_prefix() -> bytes:
    """How every value encrypted with the active key begins."""
    return _active()[0] + b":"


def lookup_hash(value: str) -> UUID:
    """HMAC-SHA256 cut to 128 bits: equal for equal values, and useless without the key."""
    hasher = _hasher(settings.LOOKUP_KEY).copy()
    hasher.update(value.encode())
    return UUID(bytes=hasher.digest()[:16])


@cache
def _hasher(key: str) -> hmac.HMAC:
    """A keyed HMAC for callers to copy. `hmac.digest` would release the GIL at each call."""
    return hmac.new(_decode_key(key, "LOOKUP_KEY"), digestmod="sha256")


def _active() -> tuple[bytes, AESGCM]:
    return next(iter(_ciphers().items()))


def _ciphers() -> dict[bytes, AESGCM]:
    return _parse_keys(tuple(settings.ENCRYPTION_KEYS))


@cache
def _parse_keys(entries: tuple[str, ...]) -> dict[bytes, AESGCM]:
    pairs = [entry.strip().partition(":") for entry in entries]
    if not pairs or not all(key_id.isalnum() and len(key_id) <= 16 for key_id, _, _ in pairs):
        raise ImproperlyConfigured(
            "ENCRYPTION_KEYS must be a comma-separated list of id:key, the active one first. "
            "An id is up to 16 letters and digits."
        )
    return {
        key_id.encode(): AESGCM(_decode_key(key, f"Key {key_id} of ENCRYPTION_KEYS"))
        for key_id, _, key in pairs
    }


def _decode_key(text: str, name: str) -> bytes:
    try:
        key = base64.urlsafe_b64decode(text.strip())
    except ValueError:
        key = b""
    if len(key) != 32:
        raise ImproperlyConfigured(f"{name} must be 32 random bytes in base64.")
    return key
