from apps.whatsapp.admin import accounts, content

__all__ = ["accounts", "content"]
