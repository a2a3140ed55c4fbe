"""Filters that the API and the pages share."""

import re
from collections.abc import Iterable
from datetime import datetime
from functools import reduce
from operator import or_

import django_filters
from django.db.models import F, Func, Q, QuerySet, TextField, Value
from django.db.models.functions import Cast, Concat
from django.utils.translation import gettext_lazy as _

from apps.core.folding import has_words
from apps.core.ids import first_id_at, parse_id
from apps.core.search import id_matches, parse_short_id
from apps.tenants.models.keys import having_status
from apps.tenants.permissions import Role
from apps.tenants.request_log import without_values

KEY_STATUSES = [("active", _("Active")), ("expired", _("Expired")), ("revoked", _("Revoked"))]
OUTCOMES = [("succeeded", _("Succeeded")), ("failed", _("Failed"))]
# Text search scans rows, and a busy tenant's log has millions, so only the latest are searched.
SEARCHED_REQUESTS = 10_000

_AMOUNT = re.compile(r"[^0-9]{0,5}([0-9][0-9,]*)\.([0-9]{2,6})")


class SearchFilter(django_filters.FilterSet):
    """`q` finds words in the `searched` fields, or a row by its whole or short id."""

    searched: list[str]
    id_fields = ["id"]

    q = django_filters.CharFilter(method="search", max_length=200, label="Words, or an id.")

    def search(self, rows: QuerySet, name: str, words: str) -> QuerySet:
        by_id = _any(id_matches(words, field) for field in self.id_fields)
        # A page puts an ellipsis where it shortens an id or a key.
        text = parse_short_id(words) or words.strip("…") or words
        return rows.filter(by_id if parse_id(words) else by_id | self.containing(text))

    def containing(self, words: str) -> Q:
        return _any(has_words(field, words) for field in self.searched)


class LatestRowsFilter(SearchFilter):
    """Limits text search to the latest rows that match the other filters."""

    def filter_queryset(self, rows: QuerySet) -> QuerySet:
        words = self.form.cleaned_data.pop("q", "")
        rows = super().filter_queryset(rows)
        if words and not parse_id(words):
            beyond = rows.order_by("-id").values_list("id", flat=True)[SEARCHED_REQUESTS:]
            if too_old := beyond.first():
                rows = rows.filter(id__gt=too_old)
        return self.search(rows, "q", words) if words else rows


class LogFilter(SearchFilter):
    since = django_filters.IsoDateTimeFilter("gte", method="by_time")
    before = django_filters.IsoDateTimeFilter("lt", method="by_time")

    def by_time(self, rows: QuerySet, comparison: str, moment: datetime) -> QuerySet:
        return rows.filter(**{f"id__{comparison}": first_id_at(moment)})


class MemberFilter(SearchFilter):
    searched = ["user__email", "user__name", "role"]
    id_fields = ["id", "user_id"]

    role = django_filters.ChoiceFilter(choices=Role.choices)


class InvitationFilter(MemberFilter):
    searched = ["email", "role"]
    id_fields = ["id"]


class KeyFilter(SearchFilter):
    searched = ["name", "prefix", "created_by__name", "created_by__email"]

    status = django_filters.ChoiceFilter(choices=KEY_STATUSES, method="by_status")
    created_by = django_filters.UUIDFilter(label="A user's id.")

    def containing(self, words: str) -> Q:
        scopes = [scope.strip() for scope in words.lower().split(",")]
        return super().containing(words) | Q(scopes__contains=scopes)

    def by_status(self, keys: QuerySet, name: str, status: str) -> QuerySet:
        return keys.filter(having_status(status))


class AuditFilter(LogFilter):
    searched = ["action", "label", "actor_name", "raw_details", "shown_details"]

    action = django_filters.CharFilter(max_length=64)

    def search(self, records: QuerySet, name: str, words: str) -> QuerySet:
        """The page shows "api_key.created" as "API key created", and "5.000000" as "$5.00"."""
        details = Cast("details", TextField())
        records = records.alias(
            label=_translate(F("action"), "._", "  "),
            raw_details=details,
            shown_details=_translate(details, '_"[]\\', " "),
        )
        if id := parse_id(words):
            return records.filter(Q(id=id) | Q(raw_details__contains=str(id)))
        return super().search(records, name, words)

    def containing(self, words: str) -> Q:
        found = super().containing(words)
        if amount := _AMOUNT.fullmatch(words):
            whole, fraction = amount[1].replace(",", ""), amount[2].rstrip("0")
            found |= Q(raw_details__regex=rf'"-?{whole}(\.{fraction}0*){"" if fraction else "?"}"')
        return found


class RequestFilter(LatestRowsFilter, LogFilter):
    searched = ["line", "caller"]

    key = django_filters.UUIDFilter("key_id")
    status = django_filters.NumberFilter(min_value=100, max_value=599)
    outcome = django_filters.ChoiceFilter(choices=OUTCOMES, method="by_outcome")

    def search(self, requests: QuerySet, name: str, words: str) -> QuerySet:
        space = Value(" ")
        shown = ("method", space, "route", space, "status", space, "error_code")
        line = Concat(*shown, output_field=TextField())
        return super().search(requests.alias(line=line), name, words)

    def containing(self, words: str) -> Q:
        """Also match a concrete path against its route pattern, such as `/messages/{id}`."""
        found = super().containing(words)
        method, slash, path = words.partition("/")
        if slash and "{" not in path:
            parts = without_values(slash + path.partition("?")[0]).split("{…}")
            pattern = re.escape(method) + r"\{[^/]*\}".join(map(re.escape, parts))
            found |= Q(line__iregex=pattern + " ")
        return found

    def by_outcome(self, requests: QuerySet, name: str, outcome: str) -> QuerySet:
        return requests.filter(Q(status__gte=400) if outcome == "failed" else Q(status__lt=400))


def _any(conditions: Iterable[Q]) -> Q:
    return reduce(or_, conditions)


def _translate(text: F | Func, old: str, new: str) -> Func:
    """Replace each character of `old` by that of `new`, or drop it if `new` is shorter."""
    return Func(text, Value(old), Value(new), function="translate", output_field=TextField())
