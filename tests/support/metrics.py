from django.test import Client
from prometheus_client.parser import text_string_to_metric_families

from apps.core.metrics import totals


class Scrape:
    """Call it with a sample's name and some labels, for the sum of the series that match."""

    def __init__(self, text):
        self.text = text
        self.families = list(text_string_to_metric_families(text))

    def __call__(self, name, **labels):
        return sum(each.value for each in self.series(name, **labels))

    def series(self, name, **labels):
        samples = (sample for family in self.families for sample in family.samples)
        return [s for s in samples if s.name == name and labels.items() <= s.labels.items()]


def get_metrics(bearer):
    return Client().get("/metrics", headers={"Authorization": f"Bearer {bearer}"} if bearer else {})


def forget_counts(redis):
    """What earlier tests counted in this process is not to be added to this one's."""
    totals.flush()
    redis.delete("{metrics}")
