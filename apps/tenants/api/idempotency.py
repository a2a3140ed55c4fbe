"""The `Idempotency-Key` header.

The answer is stored in the transaction that does the work, so both happen or neither does. A
second request with the same key waits on a lock until the first has ended.
"""

import hashlib
from collections.abc import Callable
from datetime import datetime, timedelta
from uuid import UUID

import orjson
from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.http import QueryDict
from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core import sql
from apps.core.api.json import render_json
from apps.core.crypto import lookup_hash
from apps.core.errors import Conflict, InvalidRequest
from apps.core.prepared import PreparedQuery, argument
from apps.tenants.models import IdempotencyKey

MAX_KEY_LENGTH = 255

_with_id = PreparedQuery(lambda: IdempotencyKey.objects.filter(id=argument("id")))


def key_of(request: Request) -> str | None:
    return request.META.get("HTTP_IDEMPOTENCY_KEY") if request.method == "POST" else None


def answer_once(
    *, request: Request, tenant_id: UUID | None, circle: str, handle: Callable[[], HttpResponseBase]
) -> HttpResponseBase:
    """An answer is repeated only to callers of the same `circle`."""
    if (header := key_of(request)) is None:
        return handle()
    if not 1 <= len(header) <= MAX_KEY_LENGTH:
        raise InvalidRequest.about(
            "Idempotency-Key", _("Use 1 to %(most)s characters.") % {"most": MAX_KEY_LENGTH}
        )

    key_id, request_hash = lookup_hash(f"idempotency:{circle}:{header}"), _hash(request)
    sql.defer("SELECT pg_advisory_xact_lock(%s)", [key_id.int >> 65], prepare=True)
    if first := next(_with_id.defer(id=key_id), None):
        if first.request_hash != request_hash:
            raise Conflict(
                _("This Idempotency-Key was used for a different request. Use a new key."),
                code="idempotency_conflict",
            )
        body = orjson.loads(first.response)
        return Response(body, status=first.status, headers={"Idempotent-Replayed": "true"})

    response = handle()
    if isinstance(response, Response) and response.status_code < 400:
        answer = IdempotencyKey(
            id=key_id,
            tenant_id=tenant_id,
            request_hash=request_hash,
            status=response.status_code,
            response=render_json(response.data),
        )
        sql.insert([answer])
    return response


def forget_old_keys(*, now: datetime) -> int:
    cutoff = now - timedelta(days=settings.IDEMPOTENCY_KEY_DAYS)
    return IdempotencyKey.objects.filter(created_at__lt=cutoff).delete()[0]


def _hash(request: Request) -> UUID:
    """Of what the body means, so that the order of keys and a form's boundary do not count."""
    data = request.data
    body = dict(data.lists()) if isinstance(data, QueryDict) else data
    text = orjson.dumps([request.path, body], default=_file_digest, option=orjson.OPT_SORT_KEYS)
    return lookup_hash(text.decode())


def _file_digest(upload: UploadedFile) -> str:
    digest = hashlib.sha256()
    for chunk in upload.chunks():
        digest.update(chunk)
    upload.seek(0)
    return digest.hexdigest()
