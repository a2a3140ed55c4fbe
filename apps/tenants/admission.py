"""Shares a web process's threads and database connections between tenants.

A tenant's request runs only while the tenant has fewer requests running than there are free slots,
so one tenant takes at most half of what the others have left. Further requests wait their turn. If
they are too many and the running ones are slow, they are refused, which frees their threads.
"""

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from uuid import UUID

from django.conf import settings
from django.db import connection
from django.http import StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.utils.translation import gettext as _

from apps.core.errors import RateLimited, ServiceError, Unavailable
from apps.core.metrics import counter

# Kept for Meta's webhooks, signing in and staff.
_SPARE_CONNECTIONS = 2
_SPARE_THREADS = 16
# A tenant is slow if one of its requests has run this long.
_SLOW_SECONDS = 2
_LONGEST_WAIT_SECONDS = 15

REFUSED = counter("requests_over_share", "Requests refused because their tenant had too many open.")


class _State(Enum):
    WAITING = auto()
    RUNNING = auto()
    # These two have a thread, but keep no database connection.
    CALLING_OUTSIDE = auto()
    STREAMING = auto()


_ACTIVE = (_State.RUNNING, _State.CALLING_OUTSIDE)


@dataclass(eq=False)
class _Request:
    tenant_id: UUID
    state: _State
    since: float = field(default_factory=time.monotonic)


_changed = threading.Condition()
_requests: set[_Request] = set()


@contextmanager
def admitted(tenant_id: UUID, *, calls_outside: bool = False) -> Iterator[None]:
    """Wait for the tenant's turn, or raise a ServiceError. Use it outside any transaction."""
    with _listed(request := _Request(tenant_id, _State.WAITING)):
        with _changed:
            while not _has_slot(tenant_id):
                if refusal := _refusal(request):
                    raise refusal
                connection.close()
                _changed.wait(0.1)
            request.state = _State.CALLING_OUTSIDE if calls_outside else _State.RUNNING
            request.since = time.monotonic()
        yield


def limit_streaming(response: HttpResponseBase, tenant_id: UUID) -> None:
    """A download keeps its thread after the view has returned, so downloads have their own cap."""
    if not isinstance(response, StreamingHttpResponse):
        return
    with _changed:
        most = min(settings.TENANT_CONCURRENT_REQUESTS, _free_threads())
        if len(_find(tenant_id, _State.STREAMING)) >= max(1, most):
            raise _too_many()

    def counted(chunks: Iterable[bytes]) -> Iterator[bytes]:
        with _listed(_Request(tenant_id, _State.STREAMING)):
            for chunk in chunks:
                if not connection.in_atomic_block:
                    connection.close()
                yield chunk

    response.streaming_content = counted(response.streaming_content)  # type: ignore[arg-type]


@contextmanager
def _listed(request: _Request) -> Iterator[None]:
    with _changed:
        _requests.add(request)
    try:
        yield
    finally:
        with _changed:
            _requests.remove(request)
            _changed.notify_all()


def _find(tenant_id: UUID | None, *states: _State) -> list[_Request]:
    """With None, every tenant's."""
    return [e for e in _requests if e.state in states and tenant_id in (None, e.tenant_id)]


def _free_threads() -> int:
    return _threads() - len(_find(None, *_ACTIVE, _State.STREAMING))


def _threads() -> int:
    return max(settings.WEB_THREADS - _SPARE_THREADS, settings.WEB_THREADS * 3 // 4)


def _has_slot(tenant_id: UUID) -> bool:
    connections = max(2, settings.DATABASE_POOL_SIZE - _SPARE_CONNECTIONS)
    free = min(connections - len(_find(None, _State.RUNNING)), _free_threads())
    most = min(free, connections // 2, settings.TENANT_CONCURRENT_REQUESTS)
    return len(_find(tenant_id, *_ACTIVE)) < most


def _refusal(request: _Request) -> ServiceError | None:
    now, own = time.monotonic(), _find(request.tenant_id, *_ACTIVE)
    own_count = len(own) + len(_find(request.tenant_id, _State.WAITING))
    crowded = own_count > settings.TENANT_CONCURRENT_REQUESTS or len(_requests) > _threads()
    is_slow = now - min((each.since for each in own), default=request.since) > _SLOW_SECONDS
    if not ((crowded and is_slow) or now - request.since > _LONGEST_WAIT_SECONDS):
        return None
    return _too_many() if own else Unavailable(_("The service is busy. Try again in a moment."))


def _too_many() -> RateLimited:
    REFUSED.inc()
    problem = _("Your company has too many requests open. Wait for some to finish, then try again.")
    return RateLimited(problem, wait_seconds=1)
