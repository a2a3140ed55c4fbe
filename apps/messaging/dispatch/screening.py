"""The checks of accept, made again at the last moment: a message may have waited for days."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from uuid import UUID

from django.utils.translation import gettext as _

from apps.contacts.suppression import Check, find_suppressed
from apps.core.errors import Refusal
from apps.core.money import ZERO
from apps.messaging import composing, embargoes, refusals, senders
from apps.messaging.changes import Changes
from apps.messaging.charging import price_request
from apps.messaging.contents import Content
from apps.messaging.dispatch.candidates import Candidate
from apps.messaging.dispatch.lanes import Sender
from apps.messaging.models import Message, MessageContent, Status
from apps.messaging.windows import Chat
from apps.pools.holds import place_holds, release_holds
from apps.pricing.prices import estimate_prices
from apps.whatsapp.models import Number, Template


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
        elif refusal := _under_embargo(each, numbers[each.chat.number_id]) or _resolve_quotation(
            each
        ):
            found[each.id] = refusal
    return found


def end_unsendable(
    refused: Mapping[UUID, Refusal], contents: Mapping[UUID, Content], *, now: datetime
) -> None:
    changes = Changes(refused, now=now)
    for id, message in changes.messages.items():
        refusal: Refusal | None = refused[id]
        if refusal and refusal.code == "window_closed" and "fallback" in contents[id]:
            refusal = _fall_back(message, contents[id], now=now)
        if refusal:
            status = Status.EXPIRED if refusal.code == "expired" else Status.FAILED
            changes.end(message, status, code=refusal.code, reason=refusal.message)
    changes.save()


def _under_embargo(candidate: Candidate, sender: Sender) -> Refusal | None:
    if not sender.embargoes:
        return None
    return embargoes.refusal_under(
        sender.embargoes, country=candidate.country, template_id=candidate.template_id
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
    fallback = content.pop("fallback")
    template = Template.objects.get(id=fallback.pop("template_id"))
    for name, value in composing.terms_of(template).items():
        setattr(message, name, value)
    for name in ("for_meta", "quotes", "quotes_id"):
        content.pop(name, None)  # type: ignore[misc]
    MessageContent.objects.filter(id=message.id).update(data={**content, **fallback})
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
