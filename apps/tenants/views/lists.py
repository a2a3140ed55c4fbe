from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django_filters import FilterSet

from apps.core.forms import FilterForm
from apps.core.paging import page_of


def listing(
    request: HttpRequest, rows: QuerySet, form: type[FilterForm], filter_set: type[FilterSet]
) -> dict[str, Any]:
    """The context of a list page, which filters as its API route does."""
    filters = form(request.GET)
    found = filter_set(filters.chosen, rows).qs
    return {"filters": filters, "page": page_of(found, cursor=request.GET.get("cursor"))}
