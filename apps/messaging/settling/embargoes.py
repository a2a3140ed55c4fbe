"""Not asking Meta for what it has just said that it refuses: a country, or a template's Flow."""

from collections.abc import Collection, Mapping
from datetime import datetime
from uuid import UUID

from apps.core import sql
from apps.core.errors import Refusal
from apps.messaging.models import Embargo, Message
from apps.whatsapp.errors import Action, classify


def called_for(message: Message, *, waba_id: UUID, code: int, until: datetime) -> list[Embargo]:
    """What this error calls for, if anything, not yet saved."""
    subjects = {
        Action.EMBARGO_COUNTRY: message.country,
        Action.EMBARGO_TEMPLATE: message.template_id,
    }
    if not (subject := subjects.get(classify(code).action)):
        return []
    return [Embargo(waba_id=waba_id, subject=str(subject), code=code, until=until)]


def impose(embargoes: Collection[Embargo], *, now: datetime) -> None:
    """Count each as a strike. Those from before an embargo's end are forgotten."""
    merged: dict[tuple[UUID, str], Embargo] = {}
    for each in embargoes:
        merged.setdefault((each.waba_id, each.subject), each).strikes += 1
    if merged:
        wabas = {waba_id for waba_id, _ in merged}
        Embargo.objects.filter(waba_id__in=wabas, until__lte=now).delete()
    sql.insert(
        [merged[key] for key in sorted(merged)],
        then="ON CONFLICT (waba_id, subject) DO UPDATE SET code = excluded.code, "
        "until = excluded.until, strikes = messaging_embargo.strikes + excluded.strikes",
    )


def refusal_under(
    codes: Mapping[str, int], *, country: str, template_id: UUID | None
) -> Refusal | None:
    """`codes` has Meta's code for each subject that the message's WABA has under embargo."""
    if (code := codes.get(country) or codes.get(str(template_id))) is None:
        return None
    return Refusal(classify(code).advice, code=str(code))


def delete_ended(*, now: datetime) -> int:
    return Embargo.objects.filter(until__lte=now).delete()[0]
