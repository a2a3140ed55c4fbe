from collections import UserList

import pytest
from django.core import mail

from apps.events import emails


class Mailbox(UserList):
    """The mail that has arrived. Reading it first sends what is queued, as the worker would."""

    def __init__(self):
        pass

    def __getitem__(self, index):
        return self.data[index]

    @property
    def data(self):
        emails.send_due()
        return mail.outbox


@pytest.fixture
def mailoutbox(db, monkeypatch):
    # With one thread, emails arrive in the order in which they were queued.
    monkeypatch.setattr(emails.QUEUE, "threads", 1)
    return Mailbox()
