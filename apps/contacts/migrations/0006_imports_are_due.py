"""An unfinished import now always has a time at which it is due."""

from typing import Any

from django.db import migrations

from apps.core import migrating, sql

_SET = """
UPDATE contacts_import SET leased_until = coalesce(leased_until, created_at)
WHERE id = ANY(%s::uuid[])
"""


def fill(rows: list[Any]) -> None:
    sql.execute(_SET, [sql.array(row[0] for row in rows)])


def forwards(*_: Any) -> None:
    migrating.in_batches("contacts_import", "1", "status IN ('pending', 'running')", fill)


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("contacts", "0005_import_warnings")]

    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
