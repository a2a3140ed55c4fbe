"""Filters that the API and the pages share."""

import django_filters
from django.db.models import QuerySet

from apps.core.folding import has_words
from apps.events.models import Alert, Delivery
from apps.tenants.filters import LatestRowsFilter


class DeliveryFilter(LatestRowsFilter):
    searched = ["type"]
    id_fields = ["id", "event_id"]

    endpoint = django_filters.UUIDFilter("endpoint_id")
    event_id = django_filters.UUIDFilter()
    type = django_filters.CharFilter(max_length=100)
    status = django_filters.ChoiceFilter(choices=Delivery.Status.choices)


class AlertFilter(django_filters.FilterSet):
    q = django_filters.CharFilter(method="search", max_length=200, label="Words in the text.")
    kind = django_filters.CharFilter(max_length=100)
    status = django_filters.ChoiceFilter(choices=Alert.Status.choices)

    def search(self, alerts: QuerySet[Alert], name: str, words: str) -> QuerySet[Alert]:
        return alerts.filter(has_words("title", words) | has_words("body", words))
