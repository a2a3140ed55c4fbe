from collections.abc import Sequence
from datetime import datetime
from typing import Any
from uuid import UUID

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.campaigns import drafts, filling, reactions, recipients, tallies
from apps.contacts import hooks as contact_hooks
from apps.core import navigation
from apps.core.navigation import Section
from apps.messaging import hooks as message_hooks
from apps.messaging.changes import Change
from apps.messaging.models import Message
from apps.whatsapp import hooks as whatsapp_hooks
from apps.whatsapp.models import Template

navigation.register(
    _("Campaigns"),
    "campaigns-list",
    section=Section.MAIN,
    order=40,
    icon="campaigns",
    also_under=("/quotations",),
)

contact_hooks.contacts_merged.register(recipients.merge)
contact_hooks.contacts_deleted.register(reactions.follow_deletion)
contact_hooks.audiences_rewritten.register(drafts.rewrite_audiences)
whatsapp_hooks.media_uses.register(filling.files_in_use)


@contact_hooks.contact_erased.register
def forget_erased(*, tenant_id: UUID, contact_id: UUID, **_others: Any) -> None:
    recipients.forget(tenant_id=tenant_id, contact_ids=[contact_id])


@message_hooks.messages_created.register
def count_new_messages(*, messages: Sequence[Message], now: datetime) -> None:
    tallies.count_messages(plus=messages)
    tallies.count_replies(messages, now=now)


@message_hooks.messages_changed.register
def follow_changed_messages(*, changes: Sequence[Change], now: datetime) -> None:
    messages = [change.message for change in changes]
    tallies.count_messages(plus=messages, minus=[change.before for change in changes])
    reactions.follow_messages(messages, now=now)


@whatsapp_hooks.template_changed.register
def follow_template(*, template: Template, **_others: Any) -> None:
    reactions.follow_template(template, now=timezone.now())
