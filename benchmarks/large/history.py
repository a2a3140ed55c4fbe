"""Four weeks of delivered and charged messages, copied in SQL from one that really lived."""

from collections.abc import Mapping
from uuid import UUID

from benchmarks.bench import Bench
from benchmarks.cloning import clone

MESSAGES_PER_CONTACT = 10

_CONTACTS = """
CREATE TEMPORARY TABLE new ON COMMIT DROP AS
SELECT uuidv7(-interval '29 days') AS contact_id, gen_random_uuid() AS person_key, owner.tenant_id,
    number.id AS number_id, template.id AS template_id, waba.meta_id AS waba_id
FROM unnest(%s::uuid[], %s::int[]) AS owner(tenant_id, contacts)
JOIN whatsapp_waba AS waba USING (tenant_id)
JOIN whatsapp_number AS number ON number.waba_id = waba.id
JOIN whatsapp_template AS template ON template.waba_id = waba.id,
generate_series(1, contacts)
"""

_MESSAGES = f"""
ALTER TABLE pg_temp.new RENAME TO person;
CREATE TEMPORARY TABLE new ON COMMIT DROP AS
SELECT *, uuid_extract_timestamp(id) AS at FROM (
    SELECT uuidv7(-random() * interval '28 days') AS id, person.*
    FROM person, generate_series(1, {MESSAGES_PER_CONTACT})) AS message
ORDER BY id
"""

_PAY = """
UPDATE pools_pool AS pool SET top_up = top_up - messages * %s
FROM (SELECT tenant_id, count(*) AS messages FROM pg_temp.new GROUP BY tenant_id) AS added
WHERE pool.tenant_id = added.tenant_id
"""

_TIMES = ("created_at", "accepted_at", "sent_at", "delivered_at", "read_at", "charged_at")


def add_history(bench: Bench, counts: Mapping[UUID, int]) -> None:
    """Give each of these tenants about so many more messages, with their contacts and books."""
    model, contact, tenant, price = bench.database.execute(
        """
        SELECT id, contact_id, tenant_id, charged FROM messaging_message
        WHERE status = 'read' ORDER BY id DESC LIMIT 1
        """
    ).fetchone()
    contacts = [max(1, count // MESSAGES_PER_CONTACT) for count in counts.values()]
    with bench.database.transaction():
        # Checking foreign keys row by row would take longer than all the rest.
        bench.database.execute("SET LOCAL session_replication_role = replica")
        bench.database.execute("SET LOCAL work_mem = '256MB'")
        bench.database.execute(_CONTACTS, [list(counts), contacts])
        _copy_contacts(bench, contact, tenant)
        bench.database.execute(_MESSAGES)
        _copy_messages(bench, model, tenant)
        bench.database.execute(_PAY, [price])


def _copy_contacts(bench: Bench, model: UUID, tenant: UUID) -> None:
    changes = {
        "id": "new.contact_id",
        "keys": "ARRAY[new.person_key]",
        "key": "new.person_key",
        **_taken("tenant_id", "contact_id"),
    }
    for table, where in {
        "contacts_contact": f"id = '{model}'",
        "contacts_contactchange": f"id = '{model}'",
        "contacts_identity": f"tenant_id = '{tenant}' AND contact_id = '{model}'",
    }.items():
        clone(bench, table, where=where, changes=changes)


def _copy_messages(bench: Bench, model: UUID, tenant: UUID) -> None:
    reference = "'charge:' || new.id || ':0'"
    changes = {
        **_taken("id", "tenant_id", "number_id", "template_id", "contact_id", "person_key"),
        **dict.fromkeys([*_TIMES, "occurred_at"], "new.at"),
        "message_id": "new.id",
        "waba_id": "new.waba_id",
        "reference": reference,
        "text": reference,
    }
    for table, where in {
        "messaging_message": f"id = '{model}'",
        "messaging_messagecontent": f"id = '{model}'",
        "messaging_attempt": f"message_id = '{model}'",
        "ledger_entry": f"message_id = '{model}'",
        "ledger_reference": f"tenant_id = '{tenant}' AND text = 'charge:{model}:0'",
    }.items():
        clone(bench, table, where=where, changes=changes)
    # The key of a wamid is a hash, so these scatter over their index as real ones do.
    changes["id"] = "gen_random_uuid()"
    clone(bench, "messaging_wamid", where=f"message_id = '{model}'", changes=changes)


def _taken(*columns: str) -> dict[str, str]:
    return {column: f"new.{column}" for column in columns}
