"""Quotas, rate limits and the circuit breaker."""

from config.settings.environment import env

DEFAULT_QUOTA_TIER = env.int("DEFAULT_QUOTA_TIER", default=1)
QUOTA_WARNING_SHARE = env.float("QUOTA_WARNING_SHARE", default=0.8)

PAIR_INTERVAL_SECONDS = env.float("PAIR_INTERVAL_SECONDS", default=6)
PAIR_BURST = env.int("PAIR_BURST", default=45)

BREAKER_WINDOW_SECONDS = env.float("BREAKER_WINDOW_SECONDS", default=30)
BREAKER_MIN_CALLS = env.int("BREAKER_MIN_CALLS", default=20)
BREAKER_OPEN_SECONDS = env.float("BREAKER_OPEN_SECONDS", default=60)
