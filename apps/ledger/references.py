"""Idempotency: each ledger transaction first claims its reference, so it is booked only once."""

from collections.abc import Collection
from uuid import UUID

from apps.core import sql


def claim_references(references: Collection[tuple[UUID, str]]) -> set[tuple[UUID, str]]:
    """Claim and return those (tenant id, reference) pairs that are still unused.

    They are inserted in sorted order, so that two batches cannot deadlock.
    """
    if not references:
        return set()
    claimed = sql.rows(
        """
        INSERT INTO ledger_reference (tenant_id, text)
        SELECT * FROM json_to_recordset(%s) AS new(tenant_id uuid, text text)
        ORDER BY tenant_id, text COLLATE "C"
        ON CONFLICT DO NOTHING RETURNING tenant_id, text
        """,
        [sql.records({"tenant_id": tenant_id, "text": text} for tenant_id, text in references)],
        prepare=True,
    )
    return set(claimed)


def claim_reference(*, tenant_id: UUID, reference: str) -> bool:
    return bool(claim_references([(tenant_id, reference)]))
