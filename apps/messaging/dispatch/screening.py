"""The checks of accept, made again at the last moment: a message may have waited for days."""

import logging
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from uuid import UUID

from django.utils.translation import gettext as _

from apps.contacts.suppression import Check, find_suppressed
from apps.core.errors import Refusal
from apps.core.money import ZERO
from apps.messaging.accepting import composing, refusals, senders
from apps.messaging.changes import Changes
from apps.messaging.contents import Content
from apps.messaging.dispatch.candidates import Candidate, put_off
from apps.messaging.dispatch.lanes import Sender
from apps.messaging.halving import apply_in_halves
from apps.messaging.models import Message, MessageContent, Status
from apps.messaging.receiving.windows import Chat
from apps.messaging.settling import embargoes
from apps.messaging.settling.charging import price_request
from apps.pools.holds import place_holds, release_holds
from apps.pricing.prices import estimate_prices
from apps.whatsapp.models import Number, Template

logger = logging.getLogger(__name__)


def find_unsendable(
    candidates: Sequence[Candidate],
    numbers: Mapping[UUID, Sender],
    open_chats: Collection[Chat],
    *,
    now: datetime,
) -> dict[UUID, Refusal]:
    checks = [Check(*each.chat, marketing=each.category == "marketing") for each in candidates]
    found = {}
    for each, reason in zip(candidates, find_suppressed(checks, now=now), strict=True):
        if each.expires_at and each.expires_at <= now:
            found[each.id] = refusals.expired()
        elif "object" not in each.content:
            found[each.id] = Refusal(_("Its content was deleted while it waited."), code="erased")
        elif reason:
            found[each.id] = refusals.suppressed(reason)
        elif each.type != "template" and each.chat not in open_chats:
            found[each.id] = refusals.window_closed()
        elif each.type == "template" and not each.template_approved:
            found[each.id] = _template_unavailable(each)
        elif refusal := _under_embargo(each, numbers) or _resolve_quotation(each):
            found[each.id] = refusal
    return found


def end_unsendable(
    refused: Mapping[UUID, Refusal], contents: Mapping[UUID, Content], *, now: datetime
) -> None:
    """One that raises is put off, or it would undo every round that it is in."""

    def end(ids: Sequence[UUID]) -> list[None]:
        changes = Changes(ids, now=now)
        for message in changes.messages.values():
            _end(message, refused[message.id], contents[message.id], changes)
        changes.save()
        return []

    def on_fault(id: UUID, error: Exception) -> None:
        logger.error("A message could not be screened.", exc_info=error, extra={"message_id": id})
        put_off([id], now=now)

    apply_in_halves(end, list(refused), on_fault=on_fault)


def _end(message: Message, refusal: Refusal, content: Content, changes: Changes) -> None:
    falls_back = refusal.code == "window_closed" and "fallback" in content
    if last := _fall_back(message, content, now=changes.now) if falls_back else refusal:
        status = Status.EXPIRED if last.code == "expired" else Status.FAILED
        changes.end(message, status, code=last.code, reason=last.message)


def _under_embargo(candidate: Candidate, numbers: Mapping[UUID, Sender]) -> Refusal | None:
    if not (codes := numbers[candidate.chat.number_id].embargoes):
        return None
    return embargoes.refusal_under(
        codes, country=candidate.country, template_id=candidate.template_id
    )


def _template_unavailable(candidate: Candidate) -> Refusal:
    template = Template.objects.filter(id=candidate.template_id).first()  # type: ignore[misc]
    wanted = candidate.content["object"]
    return senders.template_unavailable(
        template.get_status_display() if template else _("Deleted"),
        name=wanted["name"],
        language=wanted["language"]["code"],
    )


def _resolve_quotation(candidate: Candidate) -> Refusal | None:
    """If the message that it names had no wamid at accept. A reply can go without its quote."""
    content = candidate.content
    if content.get("quotes") != "":
        return None
    wamids = Message.objects.filter(id=content["quotes_id"]).values_list("wamid", flat=True)
    content["quotes"] = wamids.first() or ""
    if content["quotes"]:
        MessageContent.objects.filter(id=candidate.id).update(data=content)
    elif candidate.type == "reaction":
        return Refusal(_("The message that it reacts to was never sent."), code="invalid_request")
    return None


def _fall_back(message: Message, content: Content, *, now: datetime) -> Refusal | None:
    """Turn it into its fallback template, with that template's hold. It stays due."""
    fallback = dict(content["fallback"])
    template = Template.objects.get(id=fallback.pop("template_id"))
    for name, value in composing.terms_of(template).items():
        setattr(message, name, value)
    replaced = ("fallback", "for_meta", "quotes", "quotes_id")
    kept = {name: value for name, value in content.items() if name not in replaced}
    MessageContent.objects.filter(id=message.id).update(data={**kept, **fallback})
    if refusals.is_blocked_marketing(message):
        return refusals.marketing_to_us()

    waba = Number.objects.select_related("waba").get(id=message.number_id).waba  # type: ignore[misc]
    [price] = estimate_prices([price_request(message, waba, at=now)])
    release_holds(message_ids=[message.id])
    message.held = ZERO
    if not place_holds(tenant_id=message.tenant_id, amounts={message.id: price.total}):
        return refusals.insufficient_funds(price.total)
    message.held = price.total
    return None
