"""Temporary blocks on what Meta has just refused for a WABA: a country, or a template's Flow."""

from collections.abc import Collection, Mapping
from datetime import datetime
from uuid import UUID

from apps.core import sql
from apps.core.errors import ServiceError
from apps.messaging.models import Message, SendBlock
from apps.whatsapp.errors import Action, classify


def block_for(message: Message, *, waba_id: UUID, code: int, until: datetime) -> list[SendBlock]:
    """The unsaved SendBlock that this error requires, as a list of zero or one."""
    subjects = {
        Action.EMBARGO_COUNTRY: message.country,
        Action.EMBARGO_TEMPLATE: message.template_id,
    }
    if not (subject := subjects.get(classify(code).action)):
        return []
    return [SendBlock(waba_id=waba_id, subject=str(subject), code=code, until=until)]


def record_failures(blocks: Collection[SendBlock], *, now: datetime) -> None:
    """Add each block to its subject's `failure_count`. An expired block's count starts again."""
    merged: dict[tuple[UUID, str], SendBlock] = {}
    for each in blocks:
        merged.setdefault((each.waba_id, each.subject), each).failure_count += 1
    if merged:
        wabas = {waba_id for waba_id, _ in merged}
        SendBlock.objects.filter(waba_id__in=wabas, until__lte=now).delete()
    sql.insert(
        [merged[key] for key in sorted(merged)],
        then="ON CONFLICT (waba_id, subject) DO UPDATE SET code = excluded.code, "
        "until = excluded.until, "
        "failure_count = messaging_embargo.failure_count + excluded.failure_count",
    )


def error_if_blocked(
    codes: Mapping[str, int], *, country: str, template_id: UUID | None
) -> ServiceError | None:
    """`codes` maps each blocked subject of the message's WABA to Meta's error code."""
    if (code := codes.get(country) or codes.get(str(template_id))) is None:
        return None
    return ServiceError(classify(code).advice, code=str(code))


def delete_ended(*, now: datetime) -> int:
    return SendBlock.objects.filter(until__lte=now).delete()[0]
