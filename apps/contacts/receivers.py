from django.utils.translation import gettext_lazy as _

from apps.core import navigation
from apps.core.navigation import Section

navigation.register(_("Contacts"), "contacts-list", section=Section.MAIN, order=50, icon="contacts")
