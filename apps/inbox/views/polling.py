"""A page that keeps itself up to date asks for itself again, naming the version that it shows."""

import hashlib

from django.http import HttpRequest, HttpResponse


def version_of(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def unchanged(request: HttpRequest, version: str) -> HttpResponse | None:
    return HttpResponse(status=204) if request.headers.get("X-Version") == version else None
