from typing import Any

from django.utils.translation import gettext as _
from rest_framework.pagination import BasePagination
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from apps.core.errors import InvalidRequest
from apps.core.paging import page_of

DEFAULT_LIMIT = 50
MAX_LIMIT = 1000


class CursorPagination(BasePagination):
    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any]:
        limit = request.query_params.get("limit", str(DEFAULT_LIMIT))
        if not (limit.isdecimal() and len(limit) <= 4 and 1 <= int(limit) <= MAX_LIMIT):
            raise InvalidRequest.about(
                "limit", _("Use a whole number from 1 to %(most)s.") % {"most": MAX_LIMIT}
            )
        cursor, by = request.query_params.get("cursor"), getattr(view, "page_by", "pk")
        page = page_of(queryset, cursor=cursor, size=int(limit), by=by)
        self.next = page.next_cursor and replace_query_param(
            request.build_absolute_uri(), "cursor", page.next_cursor
        )
        return page.rows

    def get_paginated_response(self, data: Any) -> Response:
        return Response({"results": data, "next": self.next})

    def get_paginated_response_schema(self, schema: dict[str, Any]) -> dict[str, Any]:
        return {
            "type": "object",
            "required": ["results", "next"],
            "properties": {
                "results": schema,
                "next": {"type": "string", "format": "uri", "nullable": True},
            },
        }

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        limit = {"type": "integer", "minimum": 1, "maximum": MAX_LIMIT, "default": DEFAULT_LIMIT}
        return [
            {"name": "limit", "in": "query", "description": "Rows per page.", "schema": limit},
            {
                "name": "cursor",
                "in": "query",
                "description": "Comes with the `next` link.",
                "schema": {"type": "string"},
            },
        ]
