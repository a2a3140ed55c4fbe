"""The PostgreSQL parameters that Franker runs with, deadlines included."""

from django.conf import settings

TENANT_ROLE = "franker_tenant"
SYSTEM_ROLE = "franker_system"

# A host that vanishes in the middle of a transaction would keep its locks for hours.
KEEPALIVES = {
    "tcp_keepalives_idle": "10",
    "tcp_keepalives_interval": "5",
    "tcp_keepalives_count": "3",
    "tcp_user_timeout": "20000",
}
# Outside any scope a query sees no tenant's rows, only the tables that signing in needs.
NO_SCOPE = {"role": TENANT_ROLE, "franker.tenant": "", "franker.sign_in": "on"}
PLANNER = {
    "jit": "off",
    "plan_cache_mode": "force_generic_plan",
    # With the default, meant for spinning disks, a large tenant's list scans other tenants' rows.
    "random_page_cost": "1.1",
}
LONG_DEADLINES = {
    "lock_timeout": "1min",
    "statement_timeout": "6h",
    "idle_in_transaction_session_timeout": "15min",
}


def deadlines() -> dict[str, str]:
    return {
        "lock_timeout": duration(settings.DATABASE_LOCK_TIMEOUT_SECONDS),
        "statement_timeout": duration(settings.DATABASE_STATEMENT_TIMEOUT_SECONDS),
        "idle_in_transaction_session_timeout": duration(settings.DATABASE_IDLE_TIMEOUT_SECONDS),
    }


def duration(seconds: float) -> str:
    return f"{round(seconds * 1000)}ms"
