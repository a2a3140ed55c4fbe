"""A log line for each step of a message: trouble at INFO, and the rest at DEBUG."""

import logging
from collections.abc import Sequence
from datetime import datetime
from functools import partial

from django.db import transaction

from apps.messaging.hooks import Change
from apps.messaging.models import Message, Status

logger = logging.getLogger("apps.messaging.telling.logs")

_TROUBLE = (Status.FAILED, Status.UNKNOWN)


def log_created(*, messages: Sequence[Message], now: datetime) -> None:
    for message in messages:
        _log(message)


def log_changed(*, changes: Sequence[Change], now: datetime) -> None:
    for before, message in changes:
        if before.status != message.status:
            _log(message)


def _log(message: Message) -> None:
    level = logging.INFO if message.status in _TROUBLE else logging.DEBUG
    if logger.isEnabledFor(level):
        code = message.error_code and f" ({message.error_code})"
        ids = {"tenant_id": message.tenant_id, "message_id": message.id}
        line = partial(logger.log, level, "A message is %s%s.", message.status, code, extra=ids)
        # What is rolled back never happened.
        transaction.on_commit(line)
