from collections.abc import Sequence
from datetime import datetime

from django.utils.translation import gettext_lazy as _

from apps.core import navigation
from apps.core.navigation import Section
from apps.messaging import hooks as message_hooks
from apps.messaging.changes import Change
from apps.messaging.models import Message
from apps.reports.usage import folding, tallies
from apps.tenants.hooks import tenant_opened

tenant_opened.register(folding.open_calendar)

navigation.register(
    _("Overview"), "reports-overview", section=Section.MAIN, order=10, icon="overview"
)


@message_hooks.messages_created.register
def count_new(*, messages: Sequence[Message], now: datetime) -> None:
    tallies.record((None, message) for message in messages)


@message_hooks.messages_changed.register
def count_changes(*, changes: Sequence[Change], now: datetime) -> None:
    tallies.record(changes)
