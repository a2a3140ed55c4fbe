from django.utils.translation import gettext_lazy as _

from apps.core import navigation
from apps.core.navigation import Section

navigation.register(
    _("Templates"), "whatsapp-templates", section=Section.CHANNEL, order=10, icon="templates"
)
navigation.register(_("Media"), "whatsapp-media", section=Section.CHANNEL, order=20, icon="image")
navigation.register(
    _("Numbers"), "whatsapp-numbers", section=Section.CHANNEL, order=30, icon="numbers"
)
