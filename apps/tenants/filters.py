"""Filters that the API and the pages share."""

from datetime import datetime

import django_filters
from django.db.models import Q, QuerySet
from django.utils.translation import gettext_lazy as _

from apps.core.ids import first_id_at, parse_id
from apps.tenants.models.keys import having_status
from apps.tenants.permissions import Role

KEY_STATUSES = [("active", _("Active")), ("expired", _("Expired")), ("revoked", _("Revoked"))]
OUTCOMES = [("succeeded", _("Succeeded")), ("failed", _("Failed"))]
# Words are sought row by row, and a busy tenant's log has millions.
SEARCHED_REQUESTS = 10_000


class SearchFilter(django_filters.FilterSet):
    """`q` finds words in the `searched` fields, or a row by its id."""

    searched: list[str]

    q = django_filters.CharFilter(method="search", max_length=200, label="Words, or an id.")

    def search(self, rows: QuerySet, name: str, words: str) -> QuerySet:
        if id := parse_id(words):
            return rows.filter(id=id)
        return rows.filter(
            Q(*((f"{field}__icontains", words) for field in self.searched), _connector=Q.OR)
        )


class LogFilter(SearchFilter):
    since = django_filters.IsoDateTimeFilter("gte", method="by_time")
    before = django_filters.IsoDateTimeFilter("lt", method="by_time")

    def by_time(self, rows: QuerySet, comparison: str, moment: datetime) -> QuerySet:
        return rows.filter(**{f"id__{comparison}": first_id_at(moment)})


class MemberFilter(SearchFilter):
    searched = ["user__email", "user__name"]

    role = django_filters.ChoiceFilter(choices=Role.choices)


class InvitationFilter(MemberFilter):
    searched = ["email"]


class KeyFilter(SearchFilter):
    searched = ["name", "prefix"]

    status = django_filters.ChoiceFilter(choices=KEY_STATUSES, method="by_status")
    created_by = django_filters.UUIDFilter(label="A user's id.")

    def by_status(self, keys: QuerySet, name: str, status: str) -> QuerySet:
        return keys.filter(having_status(status))


class AuditFilter(LogFilter):
    searched = ["action", "actor_name", "details"]

    action = django_filters.CharFilter(max_length=64)


class RequestFilter(LogFilter):
    searched = ["route", "caller", "error_code"]

    key = django_filters.UUIDFilter("key_id")
    status = django_filters.NumberFilter(min_value=100, max_value=599)
    outcome = django_filters.ChoiceFilter(choices=OUTCOMES, method="by_outcome")

    def filter_queryset(self, requests: QuerySet) -> QuerySet:
        """Words are sought among the latest requests that pass the other filters."""
        words = self.form.cleaned_data.pop("q", "")
        requests = super().filter_queryset(requests)
        if words and not parse_id(words):
            beyond = requests.order_by("-id").values_list("id", flat=True)[SEARCHED_REQUESTS:]
            if too_old := beyond.first():
                requests = requests.filter(id__gt=too_old)
        return self.search(requests, "q", words) if words else requests

    def by_outcome(self, requests: QuerySet, name: str, outcome: str) -> QuerySet:
        return requests.filter(Q(status__gte=400) if outcome == "failed" else Q(status__lt=400))
