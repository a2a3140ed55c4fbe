"""Quotas, rate limits and the circuit breaker."""
