"""What a request may suffer from those with which it shares a transaction: nothing."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from apps.core import group_commit
from apps.core.errors import ServiceError
from apps.core.scope import system_scope
from apps.messaging.api import send_one
from apps.tenants.models import Tenant
from tests.support.messages import offer, phone


@pytest.fixture
def together(shop, db, monkeypatch):
    """Posts bodies as one batch, formed while a first request waits for the pool."""
    monkeypatch.setattr(group_commit, "WAIT_TIMEOUT_SECONDS", 30)

    def post(body):
        try:
            return shop.api.post("/messages", body).status_code
        finally:
            connection.close()

    def await_batch(size, *, is_closed):
        give_up_at = time.monotonic() + 30
        while True:
            batch = send_one._group_commit._newest.get(shop.company.tenant.id)
            if batch and (len(batch.items), batch.is_closed) == (size, is_closed):
                return
            assert time.monotonic() < give_up_at
            time.sleep(0.001)

    def post_together(*bodies):
        with ThreadPoolExecutor(len(bodies) + 1) as threads, db.superuser.transaction():
            db.superuser.execute("SELECT FROM pools_pool FOR UPDATE")
            threads.submit(post, offer(phone(0)))
            await_batch(1, is_closed=True)
            answers = [threads.submit(post, body) for body in bodies]
            await_batch(len(bodies), is_closed=False)
        return [each.result() for each in answers]

    return post_together


def test_a_request_that_the_database_rejects_fails_alone(shop, db, together):
    table = "ALTER TABLE messaging_message"
    db.superuser.execute(f"{table} ADD CONSTRAINT sabotage CHECK (expires_at IS NULL)")
    rejected = offer(phone(2), expires_at="2199-01-01T00:00:00Z")
    huge = offer(phone(3), value="x" * 200_000)
    try:
        answers = together(offer(phone(1)), rejected, huge, {"to": []}, offer(phone(4)))
    finally:
        db.superuser.execute(f"{table} DROP CONSTRAINT sabotage")

    assert answers == [202, 500, 400, 400, 202]
    assert shop.money() == ("10.000000", "0.035400")


def test_a_suspension_holds_though_a_slower_request_read_the_tenant_before_it(shop):
    before = shop.company.tenant
    with system_scope():
        Tenant.objects.filter(id=before.id).update(suspended_at=before.created_at)
        after = Tenant.objects.get(id=before.id)

    with pytest.raises(ServiceError, match="suspended"):
        send_one._answer_all([send_one.SendCall(each, offer(), None) for each in (after, before)])
