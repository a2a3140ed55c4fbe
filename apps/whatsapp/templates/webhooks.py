"""Meta's webhooks about templates."""

from datetime import datetime

from apps.core import json_utils
from apps.core.json_utils import Json
from apps.whatsapp import pauses, schedule
from apps.whatsapp.graph.results import id_of, language_of
from apps.whatsapp.models import Template, Waba
from apps.whatsapp.models.templates import MAX_NAME_LENGTH
from apps.whatsapp.templates import meta_status

_STATUSES = set(Template.Status.values) - {Template.Status.DRAFT}


def apply_status(waba: Waba, value: Json, at: datetime) -> None:
    if (template := _lock(waba, value)) is None:
        return
    event = json_utils.constant(value, "event")
    status = {"REINSTATED": "APPROVED", "UNARCHIVED": "APPROVED"}.get(event, event)
    explained = (
        meta_status.plain_reason(json_utils.constant(value, "reason", limit=100)),
        json_utils.text(value, "rejection_info", "reason", limit=400),
        json_utils.text(value, "rejection_info", "recommendation", limit=400),
        json_utils.text(value, "other_info", "description", limit=400),
    )
    approved = status == Template.Status.APPROVED
    if status != template.status and (
        approved or not meta_status.is_current(at, template.status_at)
    ):
        # Only a sync reveals an edit made in WhatsApp Manager, or resolves out-of-order webhooks.
        schedule.check_soon(waba.id, templates=True)
    meta_status.apply_status(
        template,
        at=at,
        # FLAGGED and LOCKED leave the status as it is.
        status=status if status in _STATUSES else "",
        reason=" ".join(filter(None, explained)),
        quality="RED" if event == "FLAGGED" else "",
        category=json_utils.constant(value, "message_template_category"),
    )


def apply_quality(waba: Waba, value: Json, at: datetime) -> None:
    if template := _lock(waba, value):
        meta_status.apply_status(
            template, at=at, quality=json_utils.constant(value, "new_quality_score", limit=16)
        )


def apply_category(waba: Waba, value: Json, at: datetime) -> None:
    # With `correct_category` this is a day's notice, and `new_category` is still the current one.
    if template := _lock(waba, value):
        category, coming = (
            json_utils.constant(value, "new_category"),
            json_utils.constant(value, "correct_category"),
        )
        meta_status.apply_status(
            template, at=at, category=category or template.category, next_category=coming
        )


def apply_components(waba: Waba, value: Json, at: datetime) -> None:
    schedule.check_soon(waba.id, templates=True)


def _lock(waba: Waba, value: Json) -> Template | None:
    templates = pauses.lock(waba).templates.select_for_update(no_key=True)
    meta_id = id_of(value, "message_template_id")
    template = templates.filter(
        meta_name=json_utils.text(value, "message_template_name", limit=MAX_NAME_LENGTH),
        language=language_of(value, "message_template_language"),
    ).first()
    if template is None and meta_id:
        template = templates.filter(meta_id=meta_id).first()
    if template is None or template.status == Template.Status.DELETED:
        # The template was created in WhatsApp Manager, or this is a late webhook for a deleted one.
        schedule.check_soon(waba.id, templates=True)
        return None
    return template
