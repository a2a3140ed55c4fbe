from uuid import UUID

from django.utils.translation import gettext_lazy as _

from apps.core import navigation
from apps.core.navigation import Section
from apps.events import alerts
from apps.tenants import hooks
from apps.tenants.keys import page_of_maker
from apps.tenants.models import ApiKey, User
from apps.tenants.permissions import Permission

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
