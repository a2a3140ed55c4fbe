"""Applies a send error to its WABA, number or template. Recipients are handled elsewhere."""

from datetime import datetime, timedelta
from uuid import UUID

from django.utils.translation import gettext as _

from apps.events import alerts
from apps.events.models import Alert
from apps.whatsapp import notifications, pauses, schedule
from apps.whatsapp.errors import Action, ErrorRule, classify
from apps.whatsapp.models import Number, Template
from apps.whatsapp.notifications import NotificationKind
from apps.whatsapp.templates import meta_status

TEMPLATE_DIFFERS = 132000
TEMPLATE_DISABLED = 132016


def report_send_error(
    *,
    number_id: UUID,
    template_id: UUID | None,
    code: int,
    now: datetime,
    attempted_at: datetime | None = None,
) -> None:
    """Call in the system scope. Idempotent.

    With `attempted_at`, an error from before the account was resumed does not pause it again.
    """
    rule = classify(code)
    if not (rule.alert or rule.action is Action.PAUSE_TEMPLATE or code == TEMPLATE_DIFFERS):
        return
    number = Number.objects.select_related("waba").get(id=number_id)
    at = attempted_at or now
    if rule.pause and rule.action is Action.DISABLE_ACCOUNT:
        pauses.pause(number.waba, rule.pause, at=at)
    elif rule.pause:
        pauses.pause(number, rule.pause, at=at)
    elif rule.action is Action.PAUSE_TEMPLATE and template_id:
        _pause_template(number, template_id, code, rule, at)
    elif code == TEMPLATE_DIFFERS:
        # The values passed validation against our copy of the template, so that copy is stale.
        schedule.check_soon(number.waba_id, templates=True)
    elif rule.alert:
        _alert(number, code, rule)


def _pause_template(
    number: Number, template_id: UUID, code: int, rule: ErrorRule, at: datetime
) -> None:
    templates = pauses.lock(number.waba).templates.select_for_update(no_key=True)
    if template := templates.filter(id=template_id, status=Template.Status.APPROVED).first():
        status = Template.Status.DISABLED if code == TEMPLATE_DISABLED else Template.Status.PAUSED
        meta_status.apply_status(template, at=at, status=status, reason=rule.cause)
        schedule.check_soon(number.waba_id, templates=True)


def _alert(number: Number, code: int, rule: ErrorRule) -> None:
    """Meta does not signal when the cause is gone, so `end_old_alerts` clears this after a day."""
    title = _("Meta is refusing messages from %(name)s") % {"name": number}
    body = f"{rule.advice} " + _("Meta's code is %(code)s.") % {"code": code}
    notice = notifications.about(number, NotificationKind.SEND_ERROR, title, body, code=code)
    notice["key"] = f"{number.id}:{code}"
    alerts.raise_alert(**notice)


def end_old_alerts(*, now: datetime) -> int:
    old = Alert.objects.filter(
        kind=NotificationKind.SEND_ERROR, created_at__lt=now - timedelta(days=1)
    )
    return alerts.clear(old, now=now)
