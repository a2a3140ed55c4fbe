"""Encryption of stored secrets and content, and keyed hashes for looking people up."""

import base64
import hmac
import os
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
    """The active key's id, a colon, a random nonce, then AES-256-GCM's output."""
    key_id, cipher = next(iter(_ciphers().items()))
    nonce = os.urandom(_NONCE_BYTES)
    return b"%s:%s%s" % (key_id, nonce, cipher.encrypt(nonce, plaintext, key_id))


def decrypt(stored: bytes) -> bytes:
    key_id, _, sealed = stored.partition(b":")
    if (cipher := _ciphers().get(key_id)) is None:
        raise DecryptionError(f"Key {key_id[:16]!r} is missing from ENCRYPTION_KEYS.")
    try:
        return cipher.decrypt(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:], key_id)
    except (InvalidTag, ValueError):
        raise DecryptionError(f"Key {key_id!r} does not open this value.") from None


def active_prefix() -> bytes:
    """How every value encrypted with the active key begins."""
    return next(iter(_ciphers())) + b":"


def lookup_hash(value: str) -> UUID:
    """HMAC-SHA256 cut to 128 bits: equal for equal values, and useless without the key."""
    digest = hmac.digest(_decode_key(settings.LOOKUP_KEY, "LOOKUP_KEY"), value.encode(), "sha256")
    return UUID(bytes=digest[:16])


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


@cache
def _decode_key(text: str, name: str) -> bytes:
    try:
        key = base64.urlsafe_b64decode(text.strip())
    except ValueError:
        key = b""
    if len(key) != 32:
        raise ImproperlyConfigured(f"{name} must be 32 random bytes in base64.")
    return key
