"""A refund or correction that lapsed used to lower its message's cost, though nothing returned."""

from functools import partial
from typing import Any

from django.db import migrations

from apps.core import sql
from apps.core.db.parameters import SYSTEM_ROLE
from apps.core.scope import system_scope

RESTORE = """
WITH lapsed AS (
    SELECT message_id AS id, sum(amount) AS amount FROM ledger_entry
    WHERE kind <> 'charge' AND destination = 'plans' AND message_id IS NOT NULL
    GROUP BY message_id
), restored AS (
    UPDATE messaging_message AS message SET charged = charged + %(sign)s * lapsed.amount
    FROM lapsed WHERE message.id = lapsed.id RETURNING message.*, lapsed.amount
)
INSERT INTO reports_usagedelta (
    id, tenant_id, number_id, campaign_id, market, category, quarter_hour, messages, delivered,
    read, failed, cancelled, blocked, received, charged, meta_cost, first_id, last_id)
SELECT gen_random_uuid(), tenant_id, number_id, campaign_id, market,
    replace(coalesce(nullif(pricing_category, ''), category), '-', '_'),
    coalesce(delivered_at, created_at), 0, 0, 0, 0, 0, 0, 0, %(sign)s * amount, 0, id, id
FROM restored
"""


def restore(*_: Any, sign: int) -> None:
    # A table gets its grants when `migrate` ends. One without them was only just created.
    [(granted,)] = sql.rows(
        "SELECT has_table_privilege(%s, 'ledger_entry', 'SELECT')", [SYSTEM_ROLE]
    )
    if granted:
        with system_scope():
            sql.set_local({"statement_timeout": "0"})
            sql.execute(RESTORE, {"sign": sign})
        # The scope's role would last until the commit, and may not record the migration.
        sql.execute("RESET ROLE")


class Migration(migrations.Migration):
    dependencies = [
        ("ledger", "0001_initial"),
        ("messaging", "0001_initial"),
        ("reports", "0001_initial"),
    ]

    operations = [migrations.RunPython(partial(restore, sign=1), partial(restore, sign=-1))]
