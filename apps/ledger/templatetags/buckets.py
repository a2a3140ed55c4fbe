from django import template

from apps.ledger.models import Account

register = template.Library()


@register.filter
def bucket_names(joined: str) -> str:
    """Turns "allowance+top_up" into "Allowance + Top-up"."""
    return " + ".join(str(Account(bucket).label) for bucket in joined.split("+") if bucket)
