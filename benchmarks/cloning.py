"""Copying rows that the product made, by the thousand, whatever columns they have today."""

from benchmarks.bench import Bench

_COLUMNS = """
SELECT attname FROM pg_attribute
WHERE attrelid = %s::regclass AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
"""


def clone(bench: Bench, table: str, *, where: str, changes: dict[str, str]) -> None:
    """Copy the table's `old` rows that match, once for each row of the temporary table `new`.

    `changes` gives SQL for the columns that differ. Those that the table lacks are ignored.
    """
    columns = [name for (name,) in bench.database.execute(_COLUMNS, [table])]
    names = ", ".join(f'"{name}"' for name in columns)
    values = ", ".join(changes.get(name, f'old."{name}"') for name in columns)
    bench.database.execute(
        f"""
        WITH old AS MATERIALIZED (SELECT * FROM {table} AS old WHERE {where})
        INSERT INTO {table} ({names}) SELECT {values} FROM pg_temp.new, old
        """
    )
