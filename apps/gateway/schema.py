"""The gateway's part of the OpenAPI schema. Meta's reference explains each field."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework import serializers

from apps.messaging.services import NewMessageSerializer
from apps.tenants.api.schema import ApiSchema, record

TEXT, WHOLE, FLAG = {"type": "string"}, {"type": "integer"}, {"type": "boolean"}
OBJECT, FILE = {"type": "object"}, {"type": "string", "format": "binary"}


def _list(item: dict[str, Any]) -> dict[str, Any]:
    return {"type": "array", "items": item}


def _query(name: str, about: str, type: Any = str, **options: Any) -> OpenApiParameter:
    return OpenApiParameter(name, type, description=about, **options)


def _page(item: dict[str, Any], **further: Any) -> dict[str, Any]:
    paging = record({"cursors": record({"before": TEXT, "after": TEXT})}, next=TEXT, previous=TEXT)
    return record({"data": _list(item)}, paging=paging, **further)


def _operation(name: str, answer: Any, *, request: Any = None, query: Any = ()) -> Any:
    body = {"application/json": request} if request and "type" in request else request
    responses = {200: OpenApiResponse(answer, description="Success.")}
    return extend_schema(
        operation_id=f"graph_{name}", request=body, responses=responses, parameters=list(query)
    )


_ERROR = record(
    {
        "message": TEXT,
        "type": TEXT,
        "code": {**WHOLE, "example": 131047},
        "error_data": record({"messaging_product": TEXT, "details": TEXT}),
        "is_transient": FLAG,
        "fbtrace_id": TEXT,
    },
    error_subcode=WHOLE,
)


class GraphSchema(ApiSchema):
    error_name = "GraphError"
    error_schema = record({"error": _ERROR})

    def get_tags(self) -> list[str]:
        return ["Meta-compatible gateway"]

    def error_statuses(self) -> set[int]:
        """Graph uses 400 for most client errors, and 404 for a missing template."""
        statuses = super().error_statuses() - {402, 404, 413, 415, 422}
        return statuses | {404} if self.method != "GET" else statuses - {409}


_ID, _SUCCESS = {"id": TEXT}, record({"success": FLAG})
_NUMBER = record(
    _ID,
    **dict.fromkeys(("display_phone_number", "verified_name", "status", "quality_rating"), TEXT),
    platform_type=TEXT,
    is_on_biz_app=FLAG,
    throughput=record({"level": TEXT}),
    health_status=record({"can_send_message": TEXT}),
    whatsapp_business_manager_messaging_limit=TEXT,
)
_WABA = record(_ID, name=TEXT, currency=TEXT, timezone_id=TEXT)
_DEFINITION = {"name": TEXT, "language": TEXT, "category": TEXT, "components": _list(OBJECT)}
_TEMPLATE = record(
    _ID,
    **_DEFINITION,
    status=TEXT,
    parameter_format=TEXT,
    quality_score=record({"score": TEXT, "date": WHOLE}),
    message_send_ttl_seconds=WHOLE,
    correct_category=TEXT,
)
_MEDIA = record(_ID, messaging_product=TEXT, url=TEXT, mime_type=TEXT, sha256=TEXT, file_size=WHOLE)
_SUMMARY = record(
    dict.fromkeys(("total_count", "message_template_count", "message_template_limit"), WHOLE),
    are_translations_complete=FLAG,
)
_SENT = record(
    {
        "messaging_product": TEXT,
        "contacts": _list(record({"input": TEXT}, wa_id=TEXT, user_id=TEXT)),
        "messages": _list(record(_ID, message_status=TEXT)),
    }
)
_FIELDS = _query("fields", "The fields to show, with commas between them. Default: all.")
_PAGING = [
    _FIELDS,
    _query("limit", "Rows per page.", {**WHOLE, "minimum": 1, "default": 25}),
    _query("after", "A cursor from `paging`."),
    _query("before", "A cursor from `paging`."),
]


class GraphMessageSerializer(NewMessageSerializer):
    def get_fields(self) -> dict[str, Any]:
        fields = super().get_fields()
        del fields["from"]
        return {
            **fields,
            "status": serializers.CharField(required=False, help_text="`read`, to send nothing."),
            "message_id": serializers.CharField(required=False, help_text="To mark as read."),
            "typing_indicator": serializers.DictField(required=False),
        }


SEND = _operation(
    "send_message",
    {"anyOf": [_SENT, _SUCCESS]},
    request={"application/json": GraphMessageSerializer},
)
UPLOAD = _operation(
    "upload_media",
    record(_ID),
    request={"multipart/form-data": record({"file": FILE}, type=TEXT, messaging_product=TEXT)},
)
DOWNLOAD = extend_schema(
    operation_id="graph_download_media", responses={(200, "*/*"): OpenApiTypes.BINARY}
)
DELETE_MEDIA = _operation("delete_media", _SUCCESS)
START_SAMPLE = _operation(
    "start_sample", record(_ID), query=[_query("file_type", "Its MIME type.", required=True)]
)
FINISH_SAMPLE = _operation(
    "upload_sample", record({"h": TEXT}), request={"application/octet-stream": FILE}
)
READ_NODE = _operation("read_node", {"anyOf": [_NUMBER, _WABA, _TEMPLATE, _MEDIA]}, query=[_FIELDS])
LIST_NUMBERS = _operation("list_numbers", _page(_NUMBER), query=_PAGING)
LIST_TEMPLATES = _operation(
    "list_templates",
    _page(_TEMPLATE, summary=_SUMMARY),
    query=[
        *_PAGING,
        *(
            _query(name, "One or more, with commas between them.")
            for name in ("status", "category", "language", "quality_score")
        ),
        *(_query(name, "A part of it.") for name in ("name", "content", "name_or_content")),
        _query("summary", "With any value, the answer has a `summary`."),
    ],
)
CREATE_TEMPLATE = _operation(
    "create_template",
    record({**_ID, "status": TEXT, "category": TEXT}),
    request=record(_DEFINITION, message_send_ttl_seconds=WHOLE),
)
EDIT_TEMPLATE = _operation(
    "edit_template",
    record({"success": FLAG, **_ID, "name": TEXT, "category": TEXT}),
    request=record({}, category=TEXT, components=_list(OBJECT), message_send_ttl_seconds=WHOLE),
)
DELETE_TEMPLATE = _operation(
    "delete_template",
    _SUCCESS,
    query=[_query("name", "Its name.", required=True), _query("hsm_id", "One language's id.")],
)
