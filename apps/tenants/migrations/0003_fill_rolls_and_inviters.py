"""The audit log says which keys were rolled and who sent each invitation."""

from typing import Any

from django.db import migrations

from apps.core import sql
from apps.core.migrating import in_batches

ROLLS = """
    UPDATE tenants_apikey AS key SET rolled_at = (
        SELECT min(created_at) FROM tenants_auditrecord
        WHERE tenant_id = key.tenant_id AND action = 'api_key.rolled'
            AND details ->> 'prefix' = key.prefix
    )
    WHERE id = ANY(%s::uuid[])
"""
INVITERS = """
    UPDATE tenants_invitation AS invitation SET created_by_id = (
        SELECT person.id FROM tenants_auditrecord AS record
        LEFT JOIN tenants_apikey AS key ON key.id = record.actor_id
        LEFT JOIN tenants_user AS person ON person.id = coalesce(key.created_by_id, record.actor_id)
        WHERE record.tenant_id = invitation.tenant_id AND record.action = 'invitation.sent'
            AND record.details ->> 'email' = invitation.email
        ORDER BY record.id DESC LIMIT 1
    )
    WHERE id = ANY(%s::uuid[])
"""


def fill(apps: Any, schema_editor: Any) -> None:
    def update(table: str, where: str, statement: str) -> None:
        def work(rows: list[Any]) -> None:
            sql.execute(statement, [sql.array([row[0] for row in rows])])

        in_batches(table, "tenant_id", where, work)

    update("tenants_apikey", "rolled_at IS NULL AND expires_at > now()", ROLLS)
    update("tenants_invitation", "created_by_id IS NULL", INVITERS)


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("tenants", "0002_submissions_rolls_and_inviters")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
