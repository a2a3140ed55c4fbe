"""Holds and charges on one pool, through the services that accept and settlement call."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import psycopg
from django.db import connection
from django.utils import timezone

from apps.core.ids import new_id
from apps.core.scope import system_scope, tenant_scope
from apps.pools.charges import Charge, settle_charges
from apps.pools.holds import place_holds
from benchmarks import traffic
from benchmarks.bench import Bench
from benchmarks.figures import Figure, verify
from benchmarks.tenants import open_company

CLIENTS = 4
BATCH = 200
PRICE = Decimal("0.0118")

# The whole transaction is one round trip, so the hot row is never locked while a client thinks.
_TRANSFER = """
WITH debit AS (UPDATE bare_account SET balance = balance - %(amount)s WHERE id = 1 RETURNING id),
credit AS (
    UPDATE bare_account SET balance = balance + %(amount)s
    WHERE id = 2 AND EXISTS (TABLE debit) RETURNING id)
INSERT INTO bare_note (account_id, body) SELECT id, %(amount)s::text FROM debit
UNION ALL SELECT id, %(amount)s::text FROM credit
"""


def hot_pool(bench: Bench) -> Iterator[Figure]:
    baseline = ("one transaction per transfer", _bare_rate(bench))
    company, batches = open_company(bench), bench.scaled(40)

    def hold_and_charge() -> None:
        for _ in range(batches):
            amounts = {new_id(): PRICE for _ in range(BATCH)}
            with tenant_scope(company.id):
                place_holds(tenant_id=company.id, amounts=amounts)
            now = timezone.now()
            with system_scope():
                settle_charges(charges=[Charge(company.id, id, "1", PRICE, now) for id in amounts])
        connection.close()

    with bench.timed("Hold and charge", CLIENTS * batches * BATCH) as timing:
        _in_each_client(hold_and_charge)
    traffic.verify_charged(bench, company, timing.count)
    yield Figure("Hold and charge on one hot pool", timing.rate, "/s", baseline, at_least=4)


def _bare_rate(bench: Bench) -> float:
    transfers, url = bench.scaled(1000), bench.stack.settings["DATABASE_URL"]

    def transfer() -> None:
        with psycopg.connect(url, autocommit=True) as database:
            for _ in range(transfers):
                database.execute(_TRANSFER, {"amount": PRICE})

    bench.database.execute("UPDATE bare_account SET balance = 0")
    with bench.timed("Bare transfers", CLIENTS * transfers) as timing:
        _in_each_client(transfer)
    moved = bench.value("SELECT balance FROM bare_account WHERE id = 2")
    verify("The amount transferred", moved, timing.count * PRICE)
    return timing.rate


def _in_each_client(work: Callable[[], None]) -> None:
    with ThreadPoolExecutor(CLIENTS) as clients:
        for done in [clients.submit(work) for _ in range(CLIENTS)]:
            done.result()
