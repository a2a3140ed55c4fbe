import pytest
from django.utils import timezone

from apps.core.scope import system_scope
from apps.messaging.models import Status
from apps.messaging.transitions.locked import LockedMessages
from apps.messaging.transitions.table import TRANSITIONS, IllegalTransition


def test_every_status_has_a_row():
    assert set(TRANSITIONS) == set(Status)


def test_a_delivered_message_cannot_be_queued_again(shop):
    delivered, now = shop.deliver(), timezone.now()

    with system_scope():
        locked = LockedMessages([delivered["id"]], now=now)
        [message] = locked.messages.values()
        with pytest.raises(IllegalTransition, match="from delivered to queued"):
            locked.wait(message, until=now, status=Status.QUEUED, code="", reason="")
