"""Reading from a streaming replica, for reports that tolerate replication lag."""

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
    """Run the block on the replica, read-only and in the caller's scope. Also a decorator.

    Without a replica, or while it is down, queries go to the primary.
    """
    primary = connections[DEFAULT_DB_ALIAS]
    if primary.alias == _ALIAS or not _is_available():
        yield
        return
    # Connections are thread-local. Swapping the default one redirects both the ORM and plain SQL.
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
