from apps.pricing.admin import cards, rules

__all__ = ["cards", "rules"]
