"""Logs each status of a message: `failed` and `unknown` at INFO, and the rest at DEBUG."""

import logging
from collections.abc import Sequence
from datetime import datetime
from functools import partial

from django.db import transaction

from apps.messaging.hooks import Change
from apps.messaging.models import Message, Status

# The name under which this logger was released.
logger = logging.getLogger("apps.messaging.telling.logs")

_INFO_STATUSES = (Status.FAILED, Status.UNKNOWN)


def log_created(*, messages: Sequence[Message], now: datetime) -> None:
    for message in messages:
        _log(message)


def log_changed(*, changes: Sequence[Change], now: datetime) -> None:
    for before, message in changes:
        if before.status != message.status:
            _log(message)


def _log(message: Message) -> None:
    level = logging.INFO if message.status in _INFO_STATUSES else logging.DEBUG
    if logger.isEnabledFor(level):
        code = message.error_code and f" ({message.error_code})"
        ids = {"tenant_id": message.tenant_id, "message_id": message.id}
        line = partial(logger.log, level, "A message is %s%s.", message.status, code, extra=ids)
        # Do not log a change that is rolled back.
        transaction.on_commit(line)
