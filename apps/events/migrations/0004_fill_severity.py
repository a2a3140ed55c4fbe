"""Earlier alerts get the severity that their kind has now."""

from typing import Any

from django.db import migrations

from apps.core import migrating, sql

_SET = """
UPDATE events_alert SET severity = CASE WHEN kind IN (
    'account.paused', 'balance.below_zero', 'balance.exhausted', 'balance.shortfall',
    'balance.cycle_failed') THEN 'critical' ELSE 'warning' END
WHERE id = ANY(%s::uuid[])
"""


def fill(rows: list[Any]) -> None:
    sql.execute(_SET, [sql.array(row[0] for row in rows)])


def forwards(*_: Any) -> None:
    migrating.in_batches("events_alert", "1", "status <> 'news'", fill)


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("events", "0003_severity_and_any_email")]

    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
