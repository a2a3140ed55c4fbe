from apps.events.models.alerts import Alert, Email
from apps.events.models.webhooks import Delivery, Endpoint

__all__ = ["Alert", "Delivery", "Email", "Endpoint"]
