"""Checks an audience in batches, to find the contacts that can be sent to."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from apps.campaigns.send_config import RecipientCheck, SendConfig
from apps.contacts.audiences import contacts_in, recipients_of
from apps.core import sql
from apps.pricing.markets import Destination


@dataclass
class AudienceSummary:
    valid: Counter[Destination] = field(default_factory=Counter)
    excluded: Counter[str] = field(default_factory=Counter)

    def add(self, results: list[RecipientCheck]) -> None:
        self.valid.update(each.destination for each in results if not each.exclusion)
        self.excluded.update(each.exclusion.value for each in results if each.exclusion)


def check_recipients(
    config: SendConfig, *, now: datetime, batch: int = 2000
) -> Iterator[list[RecipientCheck]]:
    contacts = contacts_in(
        tenant_id=config.campaign.tenant_id, description=config.campaign.audience
    )
    # After an import the planner's statistics are stale, and each batch would sort the rest.
    sql.prefer_indexes()
    after = None
    while recipients := recipients_of(contacts, after=after, limit=batch):
        yield config.check(recipients, now=now)
        after = recipients[-1].contact_id
