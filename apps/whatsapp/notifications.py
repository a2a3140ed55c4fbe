"""The alerts and events that this app sends. Staff hear about what has no tenant."""

from enum import StrEnum
from typing import Any

from apps.events.alerts import Notice, raise_alert
from apps.whatsapp.models import Number, Waba


class NotificationKind(StrEnum):
    PAUSED = "account.paused"
    RESUMED = "account.resumed"
    TOKEN_EXPIRING = "account.token_expiring"
    QUALITY_LOW = "account.quality_low"
    LIMIT_CHANGED = "account.limit_changed"
    NOTICE = "account.notice"
    SEND_ERROR = "account.send_error"
    TEMPLATE_STATUS = "template.status_changed"
    TEMPLATE_QUALITY = "template.quality_changed"
    TEMPLATE_CATEGORY = "template.category_changed"


def about(
    sender: Waba | Number, kind: NotificationKind, title: str, body: str, **data: Any
) -> Notice:
    """News of a WABA or number, for whoever owns it."""
    waba = sender if isinstance(sender, Waba) else sender.waba
    number = {"phone_number_id": sender.meta_id} if isinstance(sender, Number) else {}
    return Notice(
        tenant_id=sender.tenant_id,
        kind=kind,
        key=str(sender.id),
        title=title,
        body=body,
        link=admin_link(waba) if sender.shared else f"/numbers/accounts/{waba.meta_id}",
        data={"waba_id": waba.meta_id, **number, **data},
    )


def admin_link(waba: Waba) -> str:
    return f"/admin/whatsapp/waba/{waba.id}/change/"


def alert_owners(waba: Waba, notice: Notice) -> None:
    """Tell its owner, and staff too if the platform pays for it, since they hold its token."""
    raise_alert(**notice)
    if waba.tenant_id and waba.meta_billed_to == Waba.Payer.PLATFORM:
        for_staff = notice.copy()
        for_staff.update({"to_staff": True, "link": admin_link(waba)})
        raise_alert(**for_staff)
