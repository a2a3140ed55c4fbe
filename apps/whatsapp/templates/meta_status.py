"""What Meta decides about a template: its status, quality and category.

Each is stored with a timestamp, so a repeated or late webhook changes nothing.
"""

from datetime import datetime
from typing import Any

from django.utils.translation import gettext as _

from apps.events import alerts
from apps.events.outbox import MetaChange, NewEvent, emit
from apps.whatsapp import hooks
from apps.whatsapp.models import Template
from apps.whatsapp.notifications import NotificationKind

Status = Template.Status


def apply_status(
    template: Template,
    *,
    at: datetime,
    status: str = "",
    reason: str = "",
    quality: str = "",
    category: str = "",
    next_category: str | None = None,
) -> None:
    """Apply values reported as of `at` to a locked template, save it, and notify its owner."""
    old_status, old_quality = template.status, template.quality
    old_category, old_next = template.category, template.next_category
    if status and is_current(at, template.status_at):
        if status != old_status or reason:
            template.status_reason = reason[:1000]
        template.status, template.status_at = status, at
    if quality and is_current(at, template.quality_at):
        template.quality, template.quality_at = quality, at
    if category and is_current(at, template.category_at):
        template.category, template.category_at = category, at
        coming = old_next if next_category is None else next_category
        template.next_category = "" if coming == category else coming
    template.save()

    if template.status != old_status:
        _notify_status(template)
    if template.quality != old_quality:
        _notify_quality(template, old_quality)
    if template.category != old_category or template.next_category not in ("", old_next):
        _notify_category(template, old_category)
    notify_change(template, old_status, old_category)


def notify_change(template: Template, previous_status: str, previous_category: str) -> None:
    if (template.status, template.category) != (previous_status, previous_category):
        hooks.template_changed(
            template=template, previous_status=previous_status, previous_category=previous_category
        )


def is_current(at: datetime, known_at: datetime | None) -> bool:
    # Meta's times are whole seconds.
    return known_at is None or at >= known_at.replace(microsecond=0)


def plain_reason(reason: str) -> str:
    """INVALID_FORMAT as "Invalid format."."""
    return "" if reason in ("", "NONE") else f"{reason.replace('_', ' ').capitalize()}."


def _notify_status(template: Template) -> None:
    names = {"name": template, "status": template.get_status_display().lower()}
    body = _("You can send it now.") if template.can_send else _("It cannot be sent.")
    _notify(
        template,
        NotificationKind.TEMPLATE_STATUS,
        _("Template %(name)s is now %(status)s") % names,
        f"{template.status_reason} {body}".strip(),
        "message_template_status_update",
        {"event": template.status, "reason": template.status_reason or "NONE"},
        by_email=template.status not in (Status.PENDING, Status.DELETED, Status.PENDING_DELETION),
    )


def _notify_quality(template: Template, previous: str) -> None:
    _notify(
        template,
        NotificationKind.TEMPLATE_QUALITY,
        _("Template %(name)s is getting poor feedback") % {"name": template},
        _("Meta may pause it. Send it only to people who expect it, or change its wording."),
        "message_template_quality_update",
        {"previous_quality_score": previous, "new_quality_score": template.quality},
        by_email=template.quality in ("YELLOW", "RED"),
    )


def _notify_category(template: Template, previous: str) -> None:
    names = {"name": template, "category": (template.next_category or template.category).lower()}
    if template.next_category:
        title = _("Meta will move template %(name)s to %(category)s") % names
        change = {"correct_category": template.next_category}
    else:
        title = _("Meta has moved template %(name)s to %(category)s") % names
        change = {"previous_category": previous}
    _notify(
        template,
        NotificationKind.TEMPLATE_CATEGORY,
        title,
        _("Its messages are charged at the rate of that category from the time of the move."),
        "template_category_update",
        {"new_category": template.category, **change},
        by_email=True,
    )


def _notify(
    template: Template,
    kind: NotificationKind,
    title: str,
    body: str,
    field: str,
    value: dict[str, Any],
    *,
    by_email: bool,
) -> None:
    waba_id = template.waba.meta_id if template.waba else ""
    data = {
        "id": template.id,
        "waba_id": waba_id,
        **{
            name: getattr(template, name)
            for name in ("name", "language", "status", "status_reason", "quality", "category")
        },
        "next_category": template.next_category or None,
    }
    # Rebuilt, because on a shared WABA Meta's payload has the tenant-prefixed name.
    meta_id = template.meta_id
    value = {
        "message_template_id": int(meta_id)
        if meta_id.isdecimal() and len(meta_id) < 19
        else meta_id,
        "message_template_name": template.name,
        "message_template_language": template.language,
        **value,
    }
    change = MetaChange(waba_id, field, value)
    if by_email:
        page = "/admin/whatsapp/template/{}/change/" if template.shared else "/templates/{}"
        alerts.notify(
            tenant_id=template.tenant_id,
            kind=kind,
            title=title,
            body=body,
            link=page.format(template.id),
            data=data,
            meta=change,
        )
    elif template.tenant_id:
        emit([NewEvent(template.tenant_id, kind, data, change)])
