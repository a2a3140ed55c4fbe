"""Money."""

from config.settings.environment import env

CURRENCY = env.str("CURRENCY", default="USD")
