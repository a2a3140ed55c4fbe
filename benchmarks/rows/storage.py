"""What a delivered message leaves in PostgreSQL, indexes included and dead rows not."""

from collections import Counter
from collections.abc import Iterator

from benchmarks.bench import Bench, say
from benchmarks.figures import Figure
from benchmarks.rows.life import live

MESSAGES = 2000

_SIZES = """
SELECT coalesce(pg_partition_root(oid), oid)::regclass::text, sum(pg_total_relation_size(oid))::int8
FROM pg_class WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace GROUP BY 1
"""


def bytes_per_message(bench: Bench) -> Iterator[Figure]:
    count, before = bench.scaled(MESSAGES), _sizes(bench)
    live(bench, count)
    grown = {table: size / count for table, size in (_sizes(bench) - before).most_common()}
    say("  Bytes each: " + ", ".join(f"{table} {size:,.0f}" for table, size in grown.items()))
    webhooks, contacts = (
        sum(size for table, size in grown.items() if table.startswith(app))
        for app in ("webhooks_", "contacts_")
    )
    yield Figure("Stored per message", sum(grown.values()) - webhooks - contacts, "bytes")
    yield Figure("Stored for its three webhooks, until retention", webhooks, "bytes")
    yield Figure("Stored for a new contact", contacts, "bytes")


def _sizes(bench: Bench) -> Counter[str]:
    tables = [table for table, _ in bench.database.execute(_SIZES)]
    bench.database.execute(f"VACUUM FULL {', '.join(tables)}")
    return Counter(dict(bench.database.execute(_SIZES).fetchall()))
