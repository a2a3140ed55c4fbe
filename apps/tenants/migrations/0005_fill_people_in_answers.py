"""Answers that were stored before can be found by the people in them too."""

from typing import Any

from django.db import migrations

from apps.core import crypto, migrating, sql
from apps.tenants.stored_answers import people_in

_SET = """
UPDATE tenants_idempotencykey AS old SET person_keys = new.keys
FROM json_to_recordset(%s) AS new(id uuid, keys uuid[])
WHERE old.id = new.id AND old.id = ANY(%s::uuid[])
"""


def note_people(rows: list[Any]) -> None:
    people = {id: list(people_in(crypto.decrypt(bytes(response)))) for id, response in rows}
    if found := [{"id": id, "keys": keys} for id, keys in people.items() if keys]:
        sql.execute(_SET, [sql.records(found), sql.array(people)])


def forwards(*_: Any) -> None:
    migrating.in_batches("tenants_idempotencykey", "response", "person_keys IS NULL", note_people)


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("tenants", "0004_people_in_answers")]

    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
