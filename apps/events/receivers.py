from uuid import UUID

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.core import hooks as core_hooks
from apps.core import navigation
from apps.core.models import SetAsideRow
from apps.core.navigation import Section
from apps.events import alerts, emails
from apps.tenants import hooks
from apps.tenants.keys import page_of_maker
from apps.tenants.models import ApiKey, User
from apps.tenants.permissions import Permission

_SET_ASIDE = "system.rows_set_aside"

navigation.register(
    _("Webhooks"),
    "events-endpoints",
    section=Section.DEVELOPERS,
    order=20,
    icon="webhooks",
    permission=Permission.ADMINISTER,
)
navigation.register(_("Alerts"), "events-alerts", section=Section.COMPANY, order=15, icon="warning")


@hooks.keys_outlived_maker.register
def warn_of_keys(*, tenant_id: UUID, user: User, keys: list[ApiKey]) -> None:
    advice = _("They may no longer manage keys, but may have kept these. Roll or revoke them:")
    alerts.notify(
        tenant_id=tenant_id,
        kind="account.keys_outlived_maker",
        title=_("API keys made by %s still work") % user.email,
        body="\n".join([str(advice), *map(str, keys)]),
        link=page_of_maker(user),
        data={"user_id": user.id, "keys": [key.id for key in keys]},
    )


hooks.email_wanted.register(emails.queue_email)
hooks.email_unwanted.register(emails.forget_emails)
hooks.unsent_emails.register(emails.find_unsent)


@core_hooks.row_set_aside.register
def warn_of_row(*, row: SetAsideRow) -> None:
    body = _(
        "The first is the %(kind)s %(id)s. %(reason)s Other work goes on. "
        "Fix the cause, then replay the rows."
    )
    alerts.raise_alert(
        tenant_id=None,
        kind=_SET_ASIDE,
        title=str(_("Some rows could not be processed")),
        body=body % {"kind": row.kind, "id": row.row_id, "reason": row.reason},
        link=reverse("admin:core_setasiderow_changelist"),
        severity=alerts.CRITICAL,
    )


@core_hooks.none_set_aside.register
def end_warning_of_rows() -> None:
    alerts.clear_alert(tenant_id=None, kind=_SET_ASIDE)


@core_hooks.storage_failed.register
def warn_of_storage(*, cause: str) -> None:
    alerts.raise_alert(
        tenant_id=None,
        kind=alerts.STORAGE_FAILED,
        title=str(_("The file storage is failing")),
        body=_("%s. Uploads are refused, and received files are fetched again soon.") % cause,
        severity=alerts.CRITICAL,
    )
