"""Model fields that are encrypted in the database. They cannot be filtered on."""

from collections.abc import Sequence
from typing import Any

import orjson
from django.db import models

from apps.core import crypto


class EncryptedField(models.Field):
    """Holds bytes."""

    def to_bytes(self, value: Any) -> bytes:
        return bytes(value)

    def from_bytes(self, plaintext: bytes) -> Any:
        return plaintext

    def db_type(self, connection: Any) -> str:
        return "bytea"

    def get_prep_value(self, value: Any) -> bytes | None:
        return None if value is None else crypto.encrypt(self.to_bytes(value))

    def encrypt_all(self, values: Sequence[Any]) -> list[bytes | None]:
        return crypto.encrypt_all([None if v is None else self.to_bytes(v) for v in values])

    def from_db_value(self, value: bytes | None, *_: Any) -> Any:
        return None if value is None else self.from_bytes(crypto.decrypt(bytes(value)))

    def get_lookup(self, lookup_name: str) -> Any:
        # The nonce is random, so any other lookup would silently match nothing.
        return super().get_lookup(lookup_name) if lookup_name == "isnull" else None


class EncryptedTextField(EncryptedField):
    def to_bytes(self, value: str) -> bytes:
        return value.encode()

    def from_bytes(self, plaintext: bytes) -> str:
        return plaintext.decode()


class EncryptedOptionalTextField(EncryptedTextField):
    """Blank text is stored as NULL to save space. Declare the field with `null=True`."""

    def get_prep_value(self, value: str | None) -> bytes | None:
        return super().get_prep_value(value or None)

    def from_db_value(self, value: bytes | None, *_: Any) -> str:
        return super().from_db_value(value) or ""


class EncryptedJSONField(EncryptedField):
    empty_strings_allowed = False

    def to_bytes(self, value: Any) -> bytes:
        return orjson.dumps(value)

    def from_bytes(self, plaintext: bytes) -> Any:
        return orjson.loads(plaintext)
