"""Encrypt names, the history and saved audiences. If interrupted, it goes on when rerun."""

from typing import Any

from django.db import migrations

from apps.contacts.search import hashes
from apps.core import crypto, sql
from apps.core.fields import EncryptedJSONField, EncryptedOptionalTextField
from apps.core.ids import new_id
from apps.core.migrating import ToEncryptedField, encrypt_column, in_batches, write_bytes

_INDEX_AGAIN = """
INSERT INTO contacts_searchbacklog (id, tenant_id, contact_ids) VALUES (%s, %s, %s::uuid[])
"""


def encrypt(*_: Any) -> None:
    """After all the types have changed, because the history's trigger reads both its columns."""
    encrypt_column("contacts_contact", "name")
    encrypt_column("contacts_contactchange", "before")
    encrypt_column("contacts_contactchange", "after")
    encrypt_column("contacts_savedaudience", "description")


def hash_names(*_: Any) -> None:
    def write(rows: list[Any]) -> None:
        # By tenant, since hashes are cached for only a few at a time.
        rows = sorted(rows, key=lambda row: row[1])
        values = [
            hashes.of_name(tenant_id, crypto.decrypt(bytes(name)).decode())
            for _id, tenant_id, name in rows
        ]
        write_bytes("contacts_contact", "name_hashes", [row[0] for row in rows], values)

    unhashed = "name IS NOT NULL AND name_hashes IS NULL"
    in_batches("contacts_contact", "tenant_id, name", unhashed, write)


def index_again(*_: Any) -> None:
    """The old index's hashes had no key. Searches read the contacts until the sweep is done."""

    def note(rows: list[Any]) -> None:
        by_tenant: dict[Any, list[Any]] = {}
        for id, tenant_id in rows:
            by_tenant.setdefault(tenant_id, []).append(id)
        for tenant_id, ids in by_tenant.items():
            sql.execute(_INDEX_AGAIN, [new_id(), tenant_id, sql.array(ids)])

    sql.execute("TRUNCATE contacts_searchentry, contacts_searchbacklog")
    in_batches("contacts_contact", "tenant_id", "name IS NOT NULL OR fields <> '{}'", note)


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("contacts", "0002_name_hashes")]

    operations = [
        ToEncryptedField(
            "contact", "name", EncryptedOptionalTextField(blank=True, default="", null=True)
        ),
        ToEncryptedField("contactchange", "before", EncryptedJSONField(null=True)),
        ToEncryptedField("contactchange", "after", EncryptedJSONField(null=True)),
        ToEncryptedField("savedaudience", "description", EncryptedJSONField()),
        migrations.RunPython(encrypt),
        migrations.RunPython(hash_names),
        migrations.RunPython(index_again),
    ]
