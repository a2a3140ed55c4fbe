import base64
import hmac

import pytest
from django.core.exceptions import ImproperlyConfigured

from apps.core import crypto
from apps.core.logs import mask_phones

OTHER_KEY = base64.b64encode(b"k" * 32).decode()


def test_the_same_text_encrypts_differently_each_time():
    first, second = crypto.encrypt(b"hello"), crypto.encrypt(b"hello")

    assert first != second
    assert b"hello" not in first
    assert crypto.decrypt(first) == crypto.decrypt(second) == b"hello"


def test_values_that_are_encrypted_together_each_get_a_nonce_of_their_own():
    first, absent, second = crypto.encrypt_all([b"hello", None, b"hello"])

    assert absent is None
    assert first != second
    assert crypto.decrypt(first) == crypto.decrypt(second) == b"hello"


def test_a_changed_value_is_refused():
    sealed = crypto.encrypt(b"hello")

    with pytest.raises(crypto.DecryptionError):
        crypto.decrypt(sealed[:-1] + bytes([sealed[-1] ^ 1]))


def test_an_older_key_still_opens_its_values(settings):
    sealed = crypto.encrypt(b"hello")
    settings.ENCRYPTION_KEYS = [f"new:{OTHER_KEY}", *settings.ENCRYPTION_KEYS]

    assert crypto.decrypt(sealed) == b"hello"
    assert crypto.encrypt(b"hello").startswith(b"new:")


@pytest.mark.parametrize("keys", [[], ["a:short"], [OTHER_KEY]])
def test_a_malformed_key_names_its_setting(settings, keys):
    settings.ENCRYPTION_KEYS = keys

    with pytest.raises(ImproperlyConfigured, match="ENCRYPTION_KEYS"):
        crypto.encrypt(b"hello")


def test_a_lookup_hash_depends_on_its_key(settings):
    before = crypto.lookup_hash("+919876500001")
    assert crypto.lookup_hash("+919876500001") == before

    settings.LOOKUP_KEY = OTHER_KEY
    assert crypto.lookup_hash("+919876500001") != before
    # Stored hashes must stay findable.
    assert crypto.lookup_hash("+91").bytes == hmac.digest(b"k" * 32, b"+91", "sha256")[:16]


def test_logs_mask_phone_numbers_but_not_ids():
    id = "01234567-0000-7000-8000-123456789012"

    assert mask_phones(f"to +919876500001, {id}") == f"to +91***01, {id}"
