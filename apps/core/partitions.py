"""Monthly partitions by id range. Rows of a month without one go to the default partition."""

import logging
from datetime import UTC, datetime
from typing import Any

from django.apps import apps
from django.conf import settings
from django.db import migrations, models

from apps.core import sql
from apps.core.ids import first_id_at

logger = logging.getLogger(__name__)


class CreatePartitionedModel(migrations.CreateModel):
    def database_forwards(self, app_label: str, schema_editor: Any, *states: Any) -> None:
        plain = schema_editor.sql_create_table
        schema_editor.sql_create_table = f"{plain} PARTITION BY RANGE (id)"
        try:
            super().database_forwards(app_label, schema_editor, *states)
        finally:
            schema_editor.sql_create_table = plain
        table = states[-1].apps.get_model(app_label, self.name)._meta.db_table
        schema_editor.execute(f"CREATE TABLE {table}_default PARTITION OF {table} DEFAULT")
        schema_editor.execute(
            f"ALTER TABLE {table}_default ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY"
        )


def month_start(moment: datetime, *, months_later: int = 0) -> datetime:
    year, month = divmod(moment.year * 12 + moment.month - 1 + months_later, 12)
    return datetime(year, month + 1, 1, tzinfo=UTC)


def create_partitions(*, now: datetime) -> list[str]:
    """Create missing partitions, from last month to some months ahead. Needs the system scope."""
    tables = [
        model._meta.db_table
        for model in apps.get_models()
        if getattr(model, "partitioned", False) and not model._meta.proxy
    ]
    created = []
    for offset in range(-1, settings.PARTITION_MONTHS_AHEAD + 1):
        start, end = (month_start(now, months_later=offset + step) for step in (0, 1))
        for table in tables:
            name = f"{table}_{start:%Y_%m}"
            [(outcome,)] = sql.rows(
                "SELECT franker_create_partition(%s, %s, %s, %s)",
                [table, f"{start:%Y_%m}", first_id_at(start), first_id_at(end)],
            )
            if outcome == "created":
                created.append(name)
            elif outcome == "occupied":
                logger.warning("%s was not made: its rows are in the default partition.", name)
    return created


def months_before(model: type[models.Model], cutoff: datetime) -> list[datetime]:
    """The first moments of the months that have a partition and ended by `cutoff`."""
    suffixes = sql.rows(
        """
        SELECT right(relname, 7) FROM pg_inherits JOIN pg_class ON oid = inhrelid
        WHERE inhparent = %s::regclass AND relname ~ '_[0-9]{4}_[0-9]{2}$' ORDER BY 1
        """,
        [model._meta.db_table],
    )
    months = (datetime(int(text[:4]), int(text[5:]), 1, tzinfo=UTC) for (text,) in suffixes)
    return [month for month in months if month_start(month, months_later=1) <= cutoff]


def drop_partition(model: type[models.Model], month: datetime) -> bool:
    """False if the table is too busy. The table stays locked until the caller's scope ends."""
    [(dropped,)] = sql.rows(
        "SELECT franker_drop_partition(%s, %s)", [model._meta.db_table, f"{month:%Y_%m}"]
    )
    return dropped
