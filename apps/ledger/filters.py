"""The journal's filters, for the API, the dashboard and the console alike."""

from datetime import datetime

import django_filters
from django.db.models import Q, QuerySet

from apps.core.ids import first_id_at, parse_id
from apps.core.search import id_matches
from apps.ledger.models import BUCKETS, Entry, Kind

BUCKET_CHOICES = [(bucket.value, bucket.label) for bucket in BUCKETS]


def search_entries(entries: QuerySet[Entry], text: str) -> QuerySet[Entry]:
    """By a message's id, whole or short, or by the reference or note of anything but a charge."""
    text = text.strip()
    if id := parse_id(text.removeprefix("charge:").partition(":")[0]):
        return entries.filter(Q(message_id=id) | Q(id=id))
    words = Q(reference__icontains=text) | Q(note__icontains=text)
    return entries.filter(~Q(kind=Kind.CHARGE) & words | id_matches(text, "message_id"))


class EntryFilter(django_filters.FilterSet):
    q = django_filters.CharFilter(
        method="matching", max_length=200, help_text="A message's id, a reference or a note."
    )
    kind = django_filters.ChoiceFilter(choices=Kind.choices)
    bucket = django_filters.ChoiceFilter(choices=BUCKET_CHOICES, method="touching")
    message = django_filters.UUIDFilter("message_id")
    waba_id = django_filters.CharFilter(max_length=64)
    booked_from = django_filters.IsoDateTimeFilter("id__gte", method="booked")
    booked_before = django_filters.IsoDateTimeFilter("id__lt", method="booked")

    def matching(self, entries: QuerySet[Entry], name: str, text: str) -> QuerySet[Entry]:
        return search_entries(entries, text)

    def touching(self, entries: QuerySet[Entry], name: str, bucket: str) -> QuerySet[Entry]:
        return entries.filter(Q(source=bucket) | Q(destination=bucket))

    def booked(self, entries: QuerySet[Entry], lookup: str, moment: datetime) -> QuerySet[Entry]:
        return entries.filter(**{lookup: first_id_at(moment)})
