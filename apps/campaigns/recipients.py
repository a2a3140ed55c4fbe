"""A campaign's pending recipients: the contacts that have no message yet."""

from collections import Counter
from collections.abc import Collection
from uuid import UUID

from apps.campaigns import counters
from apps.campaigns.models import Campaign
from apps.core import sql

_ADD = """
INSERT INTO campaigns_pendingrecipient (tenant_id, campaign_id, contact_id)
SELECT %s, %s, unnest(%s::uuid[]) ON CONFLICT DO NOTHING
"""

_TAKE = """
DELETE FROM campaigns_pendingrecipient WHERE campaign_id = %(id)s AND contact_id = ANY(ARRAY(
    SELECT contact_id FROM campaigns_pendingrecipient WHERE campaign_id = %(id)s
    ORDER BY contact_id LIMIT %(limit)s FOR UPDATE SKIP LOCKED))
RETURNING contact_id
"""

_FORGET = """
DELETE FROM campaigns_pendingrecipient WHERE tenant_id = %s AND contact_id = ANY(%s::uuid[])
RETURNING campaign_id
"""

_MOVE = """
UPDATE campaigns_pendingrecipient AS dropped SET contact_id = %(kept_id)s
WHERE tenant_id = %(tenant_id)s AND contact_id = %(dropped_id)s AND NOT EXISTS (
    SELECT FROM campaigns_pendingrecipient
    WHERE campaign_id = dropped.campaign_id AND contact_id = %(kept_id)s)
"""

# A message that ended as `unconfirmed` or `ttl_expired` may still have arrived.
_DROP_DUPLICATES = """
DELETE FROM campaigns_pendingrecipient AS pending
WHERE tenant_id = %(tenant_id)s AND (contact_id = %(dropped_id)s OR contact_id = %(kept_id)s
  AND EXISTS (
    SELECT FROM messaging_message
    WHERE contact_id IN (%(kept_id)s, %(dropped_id)s) AND campaign_id = pending.campaign_id
      AND (ended_at IS NULL OR error_code IN ('unconfirmed', 'ttl_expired'))))
RETURNING campaign_id
"""


def add(campaign: Campaign, contact_ids: Collection[UUID]) -> int:
    """Add pending recipients. Returns how many were new."""
    added = sql.execute(_ADD, [campaign.tenant_id, campaign.id, sql.array(contact_ids)])
    counters.add(tenant_id=campaign.tenant_id, campaign_id=campaign.id, pending=added)
    return added


def take(campaign: Campaign, *, limit: int) -> list[UUID]:
    """Remove and return the next recipients. Create their messages in the same transaction."""
    ids = [id for (id,) in sql.rows(_TAKE, {"id": campaign.id, "limit": limit})]
    counters.add(tenant_id=campaign.tenant_id, campaign_id=campaign.id, pending=-len(ids))
    return ids


def skip_all(campaign: Campaign) -> None:
    count = sql.execute(
        "DELETE FROM campaigns_pendingrecipient WHERE campaign_id = %s", [campaign.id]
    )
    _count_skipped(campaign.tenant_id, Counter({campaign.id: count}))


def forget(*, tenant_id: UUID, contact_ids: Collection[UUID]) -> None:
    gone = sql.rows(_FORGET, [tenant_id, sql.array(contact_ids)])
    _count_skipped(tenant_id, Counter(id for (id,) in gone))


def merge(*, tenant_id: UUID, kept_id: UUID, dropped_id: UUID) -> None:
    """When two contacts are merged, make sure that the person gets each campaign only once."""
    ids = {"tenant_id": tenant_id, "kept_id": kept_id, "dropped_id": dropped_id}
    sql.execute(_MOVE, ids)
    _count_skipped(tenant_id, Counter(id for (id,) in sql.rows(_DROP_DUPLICATES, ids)))


def _count_skipped(tenant_id: UUID, counts: Counter[UUID]) -> None:
    for campaign_id, count in counts.items():
        counters.add(tenant_id=tenant_id, campaign_id=campaign_id, pending=-count, skipped=count)
