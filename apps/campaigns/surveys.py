"""Going through an audience a batch at a time, to see who can be sent to."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime

from apps.campaigns.plans import Plan, Verdict
from apps.contacts.audiences import contacts_in, recipients_of
from apps.core import sql
from apps.pricing.markets import Destination


@dataclass
class Survey:
    valid: Counter[Destination] = field(default_factory=Counter)
    excluded: Counter[str] = field(default_factory=Counter)

    def add(self, verdicts: list[Verdict]) -> None:
        self.valid.update(each.destination for each in verdicts if not each.exclusion)
        self.excluded.update(each.exclusion.value for each in verdicts if each.exclusion)


def screen_audience(plan: Plan, *, now: datetime, batch: int = 2000) -> Iterator[list[Verdict]]:
    contacts = contacts_in(tenant_id=plan.campaign.tenant_id, description=plan.campaign.audience)
    # Just after an import the statistics are stale, and each batch would sort all the rest.
    sql.prefer_indexes()
    after = None
    while recipients := recipients_of(contacts, after=after, limit=batch):
        yield plan.screen(recipients, now=now)
        after = recipients[-1].contact_id
