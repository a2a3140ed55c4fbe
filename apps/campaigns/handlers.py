"""Updates campaigns when their template, messages or contacts change.

The handlers' transactions already hold locks, so they never wait for a campaign's lock.
"""

from collections.abc import Collection, Sequence
from datetime import datetime
from functools import partial
from uuid import UUID

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.campaigns import recipients, running, states
from apps.campaigns.explanations import category_message
from apps.campaigns.failures import DROPPED
from apps.campaigns.models import Campaign
from apps.core.scope import tenant_scope
from apps.messaging.models import Message
from apps.messaging.models.enums import WAITING
from apps.messaging.services import cancel_waiting, pause_messages, pause_queue
from apps.whatsapp.models import Template


def follow_template(template: Template, *, now: datetime) -> None:
    """Pause affected campaigns now: the dispatcher fails messages whose template is unsendable."""
    category = template.category.lower()
    busy = Campaign.objects.filter(due_at__isnull=False, template_ids__contains=[template.id])
    busy = busy.filter(finished_at=None)
    for campaign in busy.exclude(category=category) if template.can_send else busy:
        pause_queue(tenant_id=campaign.tenant_id, campaign_id=campaign.id)
        # If the campaign's worker has the lock, it will notice the change before its next batch.
        free = busy.filter(id=campaign.id).select_for_update(no_key=True, skip_locked=True)
        if (locked := free.first()) is None or locked.pauses_messages:
            continue
        if template.can_send:
            reason, message = Campaign.Pause.CATEGORY, category_message(locked, category)
        else:
            message = _(
                "When it paused, its template “%(name)s” was %(status)s. If the template is "
                "approved again, you can resume it. Otherwise cancel it."
            ) % {"name": template.name, "status": template.get_status_display().lower()}
            reason = Campaign.Pause.TEMPLATE
        states.pause(locked, reason, message, now=now)


def follow_messages(messages: Sequence[Message], *, now: datetime) -> None:
    """Keep a message that is requeued for a retry from leaving while its campaign is stopped."""
    ours = [message for message in messages if message.campaign_id]
    for ids in {(each.campaign_id, each.tenant_id) for each in ours if each.error_code == DROPPED}:
        states.wake_worker(*ids)
    if not (requeued := [message for message in ours if message.status in WAITING]):
        return
    for campaign in Campaign.objects.filter(id__in={message.campaign_id for message in requeued}):
        own = [message.id for message in requeued if message.campaign_id == campaign.id]
        if campaign.pauses_messages:
            pause_messages(own)
            states.wake_worker(campaign.id, campaign.tenant_id)
        elif campaign.status == Campaign.Status.CANCELLED:
            cancel_waiting(message_ids=own, reason=running.cancellation_reason(), now=now)


def follow_deletion(*, tenant_id: UUID, contact_ids: Collection[UUID]) -> None:
    recipients.forget(tenant_id=tenant_id, contact_ids=contact_ids)
    # After commit, because cancelling locks the pool, and the deletion may lock more contacts.
    transaction.on_commit(partial(_cancel_messages_to, tenant_id, contact_ids))


def _cancel_messages_to(tenant_id: UUID, contact_ids: Collection[UUID]) -> None:
    with tenant_scope(tenant_id):
        waiting = Message.objects.filter(
            contact_id__in=contact_ids, status__in=WAITING, campaign_id__isnull=False
        )
        if ids := list(waiting.values_list("id", flat=True)):
            reason = _("Its contact was deleted before it left.")
            cancel_waiting(message_ids=ids, reason=reason, now=timezone.now())
