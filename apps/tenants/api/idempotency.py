"""The `Idempotency-Key` header.

The response is stored in the transaction that does the work, so both commit or neither does. A
second request with the same key waits on a lock until the first has finished.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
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
from apps.tenants.models import IdempotencyKey
from apps.tenants.stored_answers import people_in

MAX_KEY_LENGTH = 255


class IdempotentRequest(NamedTuple):
    """The hashes of a request's Idempotency-Key and of its path and body."""

    id: UUID
    request_hash: UUID
    tenant_id: UUID | None


def idempotent_request_of(
    request: Request, *, tenant_id: UUID | None, namespace: str
) -> IdempotentRequest | None:
    """None unless this is a POST with a key. Responses replay only within a `namespace`."""
    header = request.META.get("HTTP_IDEMPOTENCY_KEY")
    if header is None or request.method != "POST":
        return None
    if not 1 <= len(header) <= MAX_KEY_LENGTH:
        raise InvalidRequest.about(
            "Idempotency-Key", _("Use 1 to %(most)s characters.") % {"most": MAX_KEY_LENGTH}
        )
    return IdempotentRequest(
        lookup_hash(f"idempotency:{namespace}:{header}"), _hash(request), tenant_id
    )


def answer_once(
    claims: Sequence[IdempotentRequest | None],
    handle: Callable[[list[int]], Sequence[HttpResponseBase]],
) -> list[HttpResponseBase]:
    """Return a response per request: a stored one, or else from `handle`, which takes indexes."""
    earlier = _recall([claim for claim in claims if claim])
    answers = {
        index: earlier[claim] for index, claim in enumerate(claims) if claim and claim in earlier
    }
    if indexes := [index for index in range(len(claims)) if index not in answers]:
        fresh = dict(zip(indexes, handle(indexes), strict=True))
        _store_responses({claim: fresh[index] for index in indexes if (claim := claims[index])})
        answers |= fresh
    return [answers[index] for index in range(len(claims))]


def forget_old_keys(*, now: datetime) -> int:
    cutoff = now - timedelta(days=settings.IDEMPOTENCY_KEY_DAYS)
    return IdempotencyKey.objects.filter(created_at__lt=cutoff).delete()[0]


def _recall(claims: list[IdempotentRequest]) -> dict[IdempotentRequest, HttpResponseBase]:
    by_id = {claim.id: claim for claim in claims}
    if len(by_id) < len(claims):
        raise Conflict(_("Requests that share an Idempotency-Key must be answered in turn."))
    if not claims:
        return {}
    # Lock in sorted order, so that two batches cannot deadlock.
    sql.defer(
        "SELECT pg_advisory_xact_lock(key) FROM unnest(%s::bigint[]) AS key",
        [sql.array(sorted(id.int >> 65 for id in by_id))],
        prepare=True,
    )
    answers: dict[IdempotentRequest, HttpResponseBase] = {}
    for first in IdempotencyKey.objects.filter(id__in=by_id):
        if first.request_hash != (claim := by_id[first.id]).request_hash:
            raise Conflict(
                _("This Idempotency-Key was used for a different request. Use a new key."),
                code="idempotency_conflict",
            )
        body, headers = orjson.loads(first.response), {"Idempotent-Replayed": "true"}
        answers[claim] = Response(body, status=first.status, headers=headers)
    return answers


def _store_responses(answers: Mapping[IdempotentRequest, HttpResponseBase]) -> None:
    rows = []
    for claim, answer in answers.items():
        if isinstance(answer, Response) and answer.status_code < 400:
            body = render_json(answer.data)
            stored = {"response": body, "person_keys": list(people_in(body)) or None}
            rows.append(
                IdempotencyKey.build(**claim._asdict(), status=answer.status_code, **stored)
            )
    sql.insert(rows)


def _hash(request: Request) -> UUID:
    """Hash the path and parsed body, so that key order and multipart boundaries do not matter."""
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
