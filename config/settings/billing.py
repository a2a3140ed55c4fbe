"""Money."""

from config.settings.environment import env

CURRENCY = env.str("CURRENCY", default="USD")
# For new tenants. Each can change its own.
LOW_BALANCE_PERCENT = env.int("LOW_BALANCE_PERCENT", default=40)
# Shown to a tenant that asks for a top-up: where to send the money.
PAYMENT_INSTRUCTIONS = env.str("PAYMENT_INSTRUCTIONS", default="", multiline=True)
BALANCE_TIMEOUT_SECONDS = env.float("BALANCE_TIMEOUT_SECONDS", default=2)
