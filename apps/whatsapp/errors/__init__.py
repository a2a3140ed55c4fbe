from apps.whatsapp.errors.rules import UNKNOWN, Action, ErrorRule, classify

__all__ = ["UNKNOWN", "Action", "ErrorRule", "classify"]
