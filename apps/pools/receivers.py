from django.db.models.signals import post_migrate
from django.utils.translation import gettext_lazy as _

from apps.core import navigation
from apps.pools.groups import grant_permissions
from apps.pools.opening import open_pool
from apps.tenants.hooks import tenant_opened

tenant_opened.register(open_pool)
post_migrate.connect(grant_permissions)

navigation.register(
    _("Billing"), "pools-billing", section=navigation.Section.MONEY, order=20, icon="billing"
)
