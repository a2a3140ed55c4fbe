"""Prometheus metrics for the whole installation. Each app declares its own in a `metrics` module.

Counters and histograms count in a process's memory, and `totals` adds them up across processes.
Gauges are read from PostgreSQL when they are scraped.
"""

from apps.core.metrics.registry import count_on_commit, counter, gauge, histogram, read_on_scrape

__all__ = ["count_on_commit", "counter", "gauge", "histogram", "read_on_scrape"]
