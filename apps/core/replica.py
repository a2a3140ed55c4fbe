"""Reading from a streaming replica, for reports that can bear to be a moment behind."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import DEFAULT_DB_ALIAS, OperationalError, connections

from apps.core.cooldown import Cooldown
from apps.core.scope import same_scope

logger = logging.getLogger(__name__)

_ALIAS = "replica"

cooldown = Cooldown(seconds=10)


@contextmanager
def replica_scope() -> Iterator[None]:
    """The caller's scope again, on the replica: it sees the same rows, and can write none.

    Without a replica, or while it is down, queries stay where they are. Also a decorator.
    """
    primary = connections[DEFAULT_DB_ALIAS]
    if primary.alias == _ALIAS or not _is_available():
        yield
        return
    # Connections belong to a thread. Swapping this one's takes the ORM and plain SQL along alike.
    connections[DEFAULT_DB_ALIAS] = replica = connections[_ALIAS]
    try:
        with same_scope():
            yield
    finally:
        connections[DEFAULT_DB_ALIAS] = primary
        replica.close()


def _is_available() -> bool:
    if _ALIAS not in connections.settings or cooldown.is_running:
        return False
    try:
        connections[_ALIAS].ensure_connection()
    except OperationalError as error:
        cooldown.start()
        logger.warning("Reports read from the primary, the replica being unavailable: %s", error)
        return False
    return True
