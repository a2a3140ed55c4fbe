"""Each tenant's log of API requests. Entries wait in Redis, and a worker writes them in batches."""

import logging
import re
from datetime import datetime
from functools import lru_cache
from typing import Any
from uuid import UUID

import orjson
from django.db import DatabaseError
from django.http import HttpRequest
from django.http.response import HttpResponseBase

from apps.core import sql
from apps.core.api.errors import unknown_route
from apps.core.ids import first_id_at
from apps.core.pruning import delete_in_batches
from apps.core.redis import RedisDown, use_redis
from apps.core.scope import system_scope
from apps.tenants.models import LoggedRequest

logger = logging.getLogger(__name__)

BATCH_SIZE = 2000
# A longer queue means that no worker is running, so requests write batches to keep Redis small.
MAX_WAITING = 50_000

_WAITING = "{request-log}"
# A path segment that is safe to log: a word or a version, not an id, number, address or secret.
_PLAIN_WORD = re.compile(r"[A-Za-z._-]{0,30}|[vV][0-9]{1,2}(\.[0-9])?")


def note(*, id: UUID, request: HttpRequest, response: HttpResponseBase, seconds: float) -> None:
    """Log a request if a tenant made it. A logging failure never affects the response."""
    caller = getattr(request, "caller", None)
    # Log a revoked or expired key's requests only until the failed-auth throttle answers 429.
    if caller is None and response.status_code != 429:
        caller = getattr(request, "refused_caller", None)
    if caller is None or caller.tenant is None:
        return
    entry = {
        "id": id,
        "tenant_id": caller.tenant.id,
        "method": str(request.method)[:8],
        "route": _route(request),
        "status": response.status_code,
        "error_code": _error_code(response),
        "duration_ms": round(seconds * 1000),
        "key_id": caller.actor.id if caller.actor.kind == "api_key" else None,
        "caller": caller.actor.name,
    }
    try:
        try:
            with use_redis() as client:
                waiting: Any = client.rpush(_WAITING, orjson.dumps(entry))
        except RedisDown:
            _write([entry])
        else:
            if waiting > MAX_WAITING:
                _write_batch()
    except DatabaseError as error:
        logger.warning("The request log could not be written: %s", error)


def write_waiting() -> int:
    total = 0
    while (count := _write_batch()) == BATCH_SIZE:
        total += count
    return total + count


def delete_older_than(cutoff: datetime) -> int:
    """Call it outside any scope, so that each batch is a transaction of its own."""
    return delete_in_batches(LoggedRequest.objects.filter(id__lt=first_id_at(cutoff)))


def _write_batch() -> int:
    try:
        with use_redis() as client:
            lines: Any = client.lpop(_WAITING, BATCH_SIZE)
    except RedisDown:
        return 0
    if lines:
        _write([orjson.loads(line) for line in lines])
    return len(lines or ())


@system_scope()
def _write(entries: list[dict[str, Any]]) -> None:
    sql.insert([LoggedRequest.build(**entry) for entry in entries], then="ON CONFLICT DO NOTHING")


def without_values(path: str) -> str:
    """The path with `{…}` for each part that may be a value."""
    return "/".join(part if _PLAIN_WORD.fullmatch(part) else "{…}" for part in path.split("/"))


def _route(request: HttpRequest) -> str:
    match = request.resolver_match
    if match is None or match.func is unknown_route:
        return without_values(request.path_info)[:200]
    return _readable(match.route)


@lru_cache(maxsize=1024)
def _readable(route: str) -> str:
    """The route's pattern, never the path, which may hold a phone number: /api/v1/messages/{id}."""
    named = re.sub(r"\(\?P<(\w+)>[^)]*\)|<(?:\w+:)?(\w+)>", r"{\1\2}", route)
    return f"/{named.strip('^$')}"[:200]


def _error_code(response: HttpResponseBase) -> str:
    match getattr(response, "data", None):
        case {"error": {"code": code}} if response.status_code >= 400:
            return str(code)[:64]
    return "not_found" if response.status_code == 404 else ""
