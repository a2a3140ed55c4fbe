from collections.abc import Sequence
from datetime import datetime

from django.utils.translation import gettext_lazy as _

from apps.core import navigation
from apps.core.navigation import Section
from apps.core.workers import wake
from apps.messaging import hooks as message_hooks
from apps.messaging.changes import Change
from apps.messaging.models import Message
from apps.pools.hooks import cycle_closed
from apps.pools.models import Cycle
from apps.reports.usage import folding, tallies
from apps.tenants.hooks import tenant_opened, time_zone_changed

tenant_opened.register(folding.open_calendar)
time_zone_changed.register(folding.outdate_calendar)

navigation.register(
    _("Overview"), "reports-overview", section=Section.MAIN, order=10, icon="overview"
)
navigation.register(_("Usage"), "reports-usage", section=Section.MONEY, order=10, icon="usage")
navigation.register(
    _("Statements"), "reports-statements", section=Section.MONEY, order=30, icon="statements"
)


@message_hooks.messages_created.register
def count_new(*, messages: Sequence[Message], now: datetime) -> None:
    tallies.record((None, message) for message in messages)


@message_hooks.messages_changed.register
def count_changes(*, changes: Sequence[Change], now: datetime) -> None:
    tallies.record(changes)


@cycle_closed.register
def ask_for_statements(*, cycles: Sequence[Cycle]) -> None:
    wake("apps.reports.tasks.issue_statements")
