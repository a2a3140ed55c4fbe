"""Messages that are waiting already are reviewed, and so get a time at which they expire."""

from typing import Any

from django.db import migrations

from apps.core import migrating, sql

_SET = """
UPDATE messaging_message SET review_at = created_at
WHERE id = ANY(%s::uuid[]) AND review_at IS NULL AND status IN ('queued', 'throttled')
"""


def fill(rows: list[Any]) -> None:
    sql.execute(_SET, [sql.array(row[0] for row in rows)])


def forwards(*_: Any) -> None:
    migrating.in_batches("messaging_queueentry", "1", "true", fill)


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("messaging", "0005_plain_names")]

    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
