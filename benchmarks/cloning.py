"""Copying rows that the product made, by the thousand, whatever columns they have today."""

from collections.abc import Mapping

from benchmarks.bench import Bench

_COLUMNS = """
SELECT attname FROM pg_attribute
WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
"""


def clone(
    bench: Bench,
    table: str,
    *,
    where: str,
    changes: Mapping[str, str],
    new: str = "pg_temp.new",
    on: str = "true",
) -> None:
    """Copy the table's `old` rows that match, once for each row of `new` that they join `on`.

    `changes` gives SQL for the columns that differ. Those that the table lacks are ignored.
    """
    columns = [name for (name,) in bench.database.execute(_COLUMNS, [table])]
    names = ", ".join(f'"{name}"' for name in columns)
    values = ", ".join(changes.get(name, f'old."{name}"') for name in columns)
    bench.database.execute(
        f"""
        WITH old AS MATERIALIZED (SELECT * FROM {table} AS old WHERE {where})
        INSERT INTO {table} ({names}) SELECT {values} FROM {new} AS new JOIN old ON {on}
        """
    )
