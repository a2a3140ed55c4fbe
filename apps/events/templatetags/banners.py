from django import template

from apps.events import alerts
from apps.events.models import Alert
from apps.tenants.pages import PageRequest

register = template.Library()


@register.simple_tag
def active_alerts(request: PageRequest, limit: int) -> list[Alert]:
    shown = alerts.banners(
        tenant_id=request.tenant.id, user_id=request.user.id, permissions=request.permissions
    )
    return list(shown[:limit])
