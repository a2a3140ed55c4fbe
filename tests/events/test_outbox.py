import hmac
from datetime import timedelta
from decimal import Decimal
from uuid import uuid4

import pytest
from django.db import transaction
from django.utils import timezone
from standardwebhooks import Webhook, WebhookVerificationError

from apps.core import pruning
from apps.core.scope import system_scope
from apps.events import outbox, retention
from apps.events.alerts import clear_alert
from apps.events.models import Endpoint
from tests.support.api import ok
from tests.support.events import alert, deliveries, emit, listed_alerts

CHANGE = outbox.MetaChange("1029", "messages", {"messages": [{"text": {"body": "नमस्ते"}}]})


def hub_signature(secret, request):
    return "sha256=" + hmac.new(secret.encode(), request.body, "sha256").hexdigest()


def test_standardwebhooks_verifies_a_delivery(acme, subscribe, receiver, worker):
    secret = subscribe(acme)["secret"]

    emit(acme, data={"charged": Decimal("0.25"), "text": "Привет\0"})
    worker.run()

    [request], [delivery] = receiver.requests, deliveries(acme)
    event = Webhook(secret).verify(request.body, request.headers)
    assert event == {
        "type": "message.delivered",
        "timestamp": delivery["created_at"],
        "data": {"charged": "0.250000", "text": "Привет\0"},
    }
    assert (delivery["status"], delivery["payload"]) == ("delivered", event)
    assert request.headers["webhook-id"] == delivery["event_id"]


def test_meta_endpoint_gets_only_metas_news_in_metas_envelope(acme, subscribe, receiver, worker):
    secret = subscribe(acme, format="meta")["secret"]

    emit(acme, "message.received", meta=CHANGE)
    emit(acme, "balance.low")
    worker.run()

    [request] = receiver.requests
    assert request.json == {
        "object": "whatsapp_business_account",
        "entry": [{"id": "1029", "changes": [{"field": "messages", "value": CHANGE.value}]}],
    }
    assert request.headers["X-Hub-Signature-256"] == hub_signature(secret, request)


def test_endpoints_get_what_they_subscribe_to(acme, rival, subscribe, receiver, worker):
    subscribe(acme, "/all")
    subscribe(acme, "/family", events=["message.*"])
    subscribe(acme, "/one", events=["message.read"])
    subscribe(acme, "/off", enabled=False)
    subscribe(rival, "/rival")

    for type in ("message.read", "message.unlisted", "novelty"):
        emit(acme, type)
    worker.run()

    assert sorted((request.json["type"], request.path) for request in receiver.requests) == [
        *(("message.read", path) for path in ("/all", "/family", "/one")),
        *(("message.unlisted", path) for path in ("/all", "/family")),
        ("novelty", "/all"),
    ]
    assert len({request.headers["webhook-id"] for request in receiver.requests}) == 3


def test_event_of_a_change_that_rolls_back_is_never_sent(acme, subscribe, worker):
    subscribe(acme)

    with acme.scope():
        emit(acme)
        transaction.set_rollback(True)

    assert (worker.run(), deliveries(acme)) == (0, [])


def test_a_batch_takes_one_read_and_one_write(acme, rival, subscribe, django_assert_num_queries):
    subscribe(acme)
    subscribe(rival, enabled=False)
    tenant_ids = [acme.tenant.id, rival.tenant.id]

    with system_scope():
        with django_assert_num_queries(1):
            assert outbox.listening(tenant_ids) == {acme.tenant.id}
        with django_assert_num_queries(2):
            outbox.emit([outbox.NewEvent(id, "message.sent", {}) for id in tenant_ids * 100])


def test_old_secret_signs_until_the_overlap_ends(acme, subscribe, receiver, worker, time_machine):
    endpoint = subscribe(acme, format="meta")
    path, old = f"/webhook-endpoints/{endpoint['id']}", endpoint["secret"]
    new = ok(acme.api.post(f"{path}/rotate-secret", {"overlap_hours": 2}))["secret"]

    def next_request():
        ok(acme.api.post(f"{path}/test"))
        worker.run()
        return receiver.requests[-1]

    during = next_request()
    assert all(Webhook(secret).verify(during.body, during.headers) for secret in (old, new))
    assert during.headers["X-Hub-Signature-256"] == hub_signature(old, during)

    time_machine.move_to(timezone.now() + timedelta(hours=2))
    after = next_request()
    assert after.headers["X-Hub-Signature-256"] == hub_signature(new, after)
    with pytest.raises(WebhookVerificationError):
        Webhook(old).verify(after.body, after.headers)


def test_nothing_is_stored_in_the_clear(db, acme, subscribe, receiver, worker):
    secret = subscribe(acme, "/url-token")["secret"]
    receiver.body = b"private answer"
    emit(acme, data={"text": "private words"})
    worker.run()

    query = "SELECT * FROM events_delivery JOIN events_endpoint AS e ON e.id = endpoint_id"
    stored = repr(db.superuser.execute(query).fetchall())
    assert "message.delivered" in stored
    assert [text for text in (secret, "url-token", "private") if text in stored] == []


def test_erasure_drops_a_persons_events_also_after_a_merge(acme, subscribe):
    subscribe(acme)
    kept, dropped, other = uuid4(), uuid4(), uuid4()
    for contact_id in (kept, dropped, other):
        emit(acme, data={"contact": contact_id}, contact_id=contact_id)

    with acme.scope():
        outbox.merge_contacts(tenant_id=acme.tenant.id, kept_id=kept, dropped_id=dropped)
        outbox.forget_contacts(tenant_id=acme.tenant.id, contact_ids=[kept])

    assert [each["payload"]["data"] for each in deliveries(acme)] == [{"contact": str(other)}]


def test_retention_keeps_what_is_recent_or_unfinished(acme, subscribe, worker, monkeypatch):
    monkeypatch.setattr(pruning, "BATCH_SIZE", 1)
    acme.member()
    alert(acme, title="Still true")
    alert(acme, key="over")
    clear_alert(tenant_id=acme.tenant.id, kind="balance.low", key="over")
    subscribe(acme)
    deleted = subscribe(acme)
    emit(acme, count=2)
    worker.run()
    ok(acme.api.delete(f"/webhook-endpoints/{deleted['id']}"))
    emit(acme, "still.pending")

    assert retention.delete_older_than(timezone.now() - timedelta(days=1)) == 0
    retention.delete_older_than(timezone.now() + timedelta(seconds=1))

    assert [each["type"] for each in deliveries(acme)] == ["still.pending"]
    assert [each["title"] for each in listed_alerts(acme)] == ["Still true"]
    with acme.scope():
        assert Endpoint.objects.count() == 1
