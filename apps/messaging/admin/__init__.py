from apps.messaging.admin import messages, quotas, unrouted

__all__ = ["messages", "quotas", "unrouted"]
