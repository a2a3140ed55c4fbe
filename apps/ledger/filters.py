import django_filters
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from apps.ledger.models import BUCKETS, Account, Entry, Kind


class EntryFilter(django_filters.FilterSet):
    kind = django_filters.ChoiceFilter(choices=Kind.choices)
    bucket = django_filters.ChoiceFilter(
        label=_("Bucket"),
        choices=[(bucket.value, Account(bucket).label) for bucket in BUCKETS],
        method="touching",
    )
    message = django_filters.UUIDFilter("message_id")
    waba_id = django_filters.CharFilter(max_length=64)

    def touching(self, entries: QuerySet[Entry], name: str, bucket: str) -> QuerySet[Entry]:
        return entries.filter(Q(source=bucket) | Q(destination=bucket))
