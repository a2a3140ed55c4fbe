from django.utils.translation import gettext_lazy as _

from apps.contacts.addresses import keys_in_json
from apps.core import navigation
from apps.core.navigation import Section
from apps.tenants import hooks as tenant_hooks

navigation.register(_("Contacts"), "contacts-list", section=Section.MAIN, order=50, icon="contacts")

tenant_hooks.people_in_answer.register(keys_in_json)
