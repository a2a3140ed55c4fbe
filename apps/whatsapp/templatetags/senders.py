from django import template
from django.template import Context
from django.utils.safestring import SafeString

from apps.core.templatetags.components import badge
from apps.whatsapp.models import Number, Waba
from apps.whatsapp.models.accounts import state_for

register = template.Library()


@register.simple_tag(takes_context=True)
def sending_badge(context: Context, sender: Waba | Number) -> SafeString:
    """Whether a WABA or a number is sending for the page's company, or why not."""
    state = state_for(sender, context["request"].tenant)
    return badge("", label=str(state.label), tone=state.tone)
