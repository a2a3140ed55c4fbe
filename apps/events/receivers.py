from django.utils.translation import gettext_lazy as _

from apps.core import navigation
from apps.core.navigation import Section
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
