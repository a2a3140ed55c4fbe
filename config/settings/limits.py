"""Quotas, rate limits and the circuit breaker."""

from config.settings.environment import env

DEFAULT_QUOTA_TIER = env.int("DEFAULT_QUOTA_TIER", default=1)
QUOTA_WARNING_SHARE = env.float("QUOTA_WARNING_SHARE", default=0.8)

PAIR_INTERVAL_SECONDS = env.float("PAIR_INTERVAL_SECONDS", default=6)
PAIR_BURST = env.int("PAIR_BURST", default=45)

BREAKER_WINDOW_SECONDS = env.float("BREAKER_WINDOW_SECONDS", default=30)
BREAKER_MIN_CALLS = env.int("BREAKER_MIN_CALLS", default=20)
BREAKER_OPEN_SECONDS = env.float("BREAKER_OPEN_SECONDS", default=60)

# Per web process. See "Fair shares" in docs/running/faults.md.
WEB_THREADS = env.int("WEB_THREADS", default=64)
TENANT_CONCURRENT_REQUESTS = env.int("TENANT_CONCURRENT_REQUESTS", default=16)

API_MESSAGES_PER_SECOND = env.int("API_MESSAGES_PER_SECOND", default=10_000)
UNFUNDED_MESSAGES_PER_MINUTE = env.int("UNFUNDED_MESSAGES_PER_MINUTE", default=10_000)
LOGGED_REFUSALS_PER_HOUR = env.int("LOGGED_REFUSALS_PER_HOUR", default=5000)
