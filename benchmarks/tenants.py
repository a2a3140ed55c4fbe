"""Funded tenants whose limiters all run, with ceilings that no benchmark reaches."""

from decimal import Decimal
from typing import NamedTuple
from uuid import UUID

from benchmarks import payloads
from benchmarks.bench import Bench
from benchmarks.cloning import clone

FUNDS = Decimal(1_000_000)
DAILY_CEILING = 100_000_000
THROUGHPUT_CEILING = 10_000


class Company(NamedTuple):
    id: UUID
    key: str


def open_company(
    bench: Bench, *, plan: str = "dedicated", quota: int | None = DAILY_CEILING
) -> Company:
    """Through the staff API, and still without a number."""
    id = bench.api("POST", "/admin/tenants", json={"name": "Benchmark", "plan": plan})["id"]
    key = bench.api("POST", f"/admin/tenants/{id}/api-keys", json={"name": "Benchmark"})["key"]
    top_up = {"amount": str(FUNDS), "reference": id}
    bench.api("POST", f"/admin/tenants/{id}/top-ups", json=top_up)
    bench.database.execute(
        "UPDATE messaging_quota SET custom_limit = %s WHERE tenant_id = %s", [quota, id]
    )
    return Company(UUID(id), key)


def connect_waba(bench: Bench, owner: Company | None, *, waba_id: str) -> None:
    """Without an owner, it is shared."""
    account = {"waba_id": waba_id, "app_id": payloads.APP_ID, "access_token": payloads.TOKEN}
    bench.api("POST", "/admin/wabas", json={**account, "tenant": owner and str(owner.id)})


def connect_stub(
    bench: Bench, owner: Company | None, *, throughput: int = THROUGHPUT_CEILING
) -> None:
    waba_id = str(_next_waba_id(bench))
    connect_waba(bench, owner, waba_id=waba_id)
    bench.database.execute(
        """
        WITH waba AS (SELECT * FROM whatsapp_waba WHERE meta_id = %s), number AS (
            UPDATE whatsapp_number SET throughput_override = %s
            WHERE waba_id = (SELECT id FROM waba))
        UPDATE whatsapp_portfolio SET messaging_limit = %s
        WHERE id = (SELECT portfolio_id FROM waba)
        """,
        [waba_id, throughput, DAILY_CEILING],
    )


def open_sender(bench: Bench) -> Company:
    company = open_company(bench)
    connect_stub(bench, company)
    return company


def open_senders(bench: Bench, count: int) -> list[Company]:
    """Each with its own key, pool, portfolio, WABA, number and template: copies of a real one."""
    model = open_sender(bench)
    own = f"tenant_id = '{model.id}'"
    fresh = {"id": "uuidv7()", "tenant_id": "new.tenant_id"}
    waba = {"waba_id": "new.waba_id"}
    copies = {
        "tenants_tenant": (f"id = '{model.id}'", {"id": "new.tenant_id", "name": "new.name"}),
        "reports_calendar": (f"id = '{model.id}'", {"id": "new.tenant_id"}),
        "tenants_apikey": (own, {"digest": "encode(sha256(new.key::bytea), 'hex')"}),
        "pools_pool": (own, {}),
        "ledger_entry": (own, {}),
        "ledger_reference": (own, {}),
        "messaging_quota": (own, {}),
        "whatsapp_portfolio": (
            f"id IN (SELECT portfolio_id FROM whatsapp_waba WHERE {own})",
            {"id": "new.portfolio_id", "meta_id": "'waba:' || new.meta_id"},
        ),
        "whatsapp_waba": (
            own,
            {"id": "new.waba_id", "portfolio_id": "new.portfolio_id", "meta_id": "new.meta_id"},
        ),
        "whatsapp_number": (own, {**waba, "meta_id": "new.meta_id || '1'"}),
        "whatsapp_template": (own, waba),
    }
    with bench.database.transaction():
        bench.database.execute(
            f"""
            CREATE TEMPORARY TABLE new ON COMMIT DROP AS
            SELECT uuidv7() AS tenant_id, uuidv7() AS portfolio_id, uuidv7() AS waba_id,
                ({_next_waba_id(bench)} + n)::text AS meta_id, 'Company ' || n AS name,
                'frk_' || md5(random()::text) AS key
            FROM generate_series(1, {count - 1}) AS n
            """
        )
        for table, (where, changes) in copies.items():
            clone(bench, table, where=where, changes=fresh | changes)
        rows = bench.database.execute("SELECT tenant_id, key FROM pg_temp.new").fetchall()
    bench.database.execute(f"ANALYZE {', '.join(copies)}")
    return [model, *map(Company._make, rows)]


def _next_waba_id(bench: Bench) -> int:
    return bench.value("SELECT coalesce(max(meta_id::bigint), 1e14::bigint) + 1 FROM whatsapp_waba")
