"""JSON parsing and rendering, with the limits on a request body's size and depth."""

from decimal import Decimal
from typing import IO, Any

import orjson
from django.conf import settings
from django.utils.functional import Promise
from django.utils.translation import gettext as _
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import JSONParser
from rest_framework.renderers import JSONRenderer

from apps.core.errors import InvalidRequest, TooLarge
from apps.core.money import money_text

MAX_DEPTH = 32
_CONTAINERS = (dict, list)


def parse_json(raw: bytes) -> Any:
    """Refuses invalid UTF-8 JSON (including lone surrogates) and nesting beyond MAX_DEPTH."""
    try:
        value = orjson.loads(raw)
    except orjson.JSONDecodeError as error:
        raise InvalidRequest(
            _("The body is not valid JSON: %(error)s.") % {"error": error}
        ) from None
    if raw.count(b"{") + raw.count(b"[") < MAX_DEPTH:
        return value
    level = [value]
    for _level in range(MAX_DEPTH):
        level = [
            child
            for item in level
            if type(item) in _CONTAINERS
            for child in (item.values() if isinstance(item, dict) else item)
            if type(child) in _CONTAINERS
        ]
        if not level:
            return value
    raise InvalidRequest(
        _("The body is nested more than %(most)s levels deep.") % {"most": MAX_DEPTH}
    )


def render_json(value: Any) -> bytes:
    options = orjson.OPT_UTC_Z | orjson.OPT_NON_STR_KEYS
    return orjson.dumps(value, default=_plain, option=options)


def _plain(value: Any) -> str:
    if isinstance(value, Decimal):
        return money_text(value)
    if isinstance(value, Promise):
        return str(value)
    raise TypeError(f"{type(value).__name__} has no JSON form.")


class JsonParser(JSONParser):
    def parse(self, stream: IO[Any], *args: Any, **kwargs: Any) -> Any:
        limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        if len(raw := stream.read(limit + 1)) > limit:
            raise TooLarge(_("The body is over %d MB. Send less at a time.") % (limit // 2**20))
        if not isinstance(value := parse_json(raw), dict):
            raise InvalidRequest(_("The body must be a JSON object."))
        return value


class JsonRenderer(JSONRenderer):
    def render(self, data: Any, *args: Any, **kwargs: Any) -> bytes:
        return b"" if data is None else render_json(data)


class JsonNegotiation(DefaultContentNegotiation):
    """Ignores `Accept`: errors are always JSON, and a download's route sets its content type."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: Any = None) -> Any:
        return renderers[0], renderers[0].media_type
