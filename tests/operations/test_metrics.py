from datetime import timedelta

import psycopg
import pytest
from django.db import transaction
from django.test import Client
from django.urls import resolve
from django.utils import timezone

from apps.core.metrics import count_on_commit
from apps.core.scope import system_scope
from apps.events.alerts import raise_alert
from apps.messaging import metrics
from apps.messaging.billing import charging
from apps.messaging.models import Quota
from apps.pools import cycles, rollover
from apps.reports.tasks import reconcile_until_now
from tests.support.api import ok
from tests.support.messages import offer, phone, pricing, status
from tests.support.metrics import get_metrics


def test_only_staff_keys_and_the_metrics_token_may_scrape(staff, acme, console, settings):
    assert get_metrics("").status_code == 401
    assert Client().get("/metrics", headers={"Authorization": "Bearer "}).status_code == 401
    settings.METRICS_TOKEN = "5f1c0e7a9b3d4c2e"
    assert get_metrics("5f1c0e7a9b3d4c2").status_code == 401
    assert get_metrics("é").status_code == 401
    assert console.get("/metrics").status_code == 401
    assert get_metrics(acme.api.key).status_code == 403
    assert get_metrics(staff.key).status_code == 200
    assert get_metrics("5f1c0e7a9b3d4c2e").status_code == 200


def test_a_message_is_counted_from_the_queue_to_its_charge(scrape, shop):
    shop.send_all([offer(phone(1)), offer(phone(2))])
    shop.send(offer(phone(3), send_at=(timezone.now() + timedelta(hours=1)).isoformat()))
    waiting = scrape()
    assert waiting("franker_queue_messages", state="due") == 2
    assert waiting("franker_queue_messages", state="later") == 1
    assert waiting("franker_queue_age_seconds") > 0
    assert waiting("franker_breakers", state="closed") == 1

    shop.meta.flush()
    shop.hear()

    seen = scrape()
    assert seen("franker_queue_messages", state="due") == seen("franker_queue_age_seconds") == 0
    assert seen("franker_messages_total", status="queued", type="template") == 3
    assert seen("franker_messages_total", status="received", type="text") == 1
    assert seen("franker_sends_total", outcome="accepted", type="template") == 2
    assert seen("franker_meta_latency_seconds_count") == 2
    assert seen("franker_meta_latency_seconds_bucket", le="+Inf") == 2
    assert seen("franker_charges_total") == 2
    assert seen("franker_charged_amount_total") == pytest.approx(0.0236)
    assert seen("franker_open_windows") == 2
    assert seen("franker_tasks_total", queue="settle", outcome="ok") > 0
    requests = "django_http_responses_total_by_status_view_method_total"
    intake = resolve(f"/webhooks/meta/{shop.meta.app_id}").view_name
    webhooks = seen(requests, view=intake, status="200")
    assert seen("franker_webhook_lag_seconds_count") == webhooks > 2


def test_errors_are_counted_by_code_and_unknown_codes_share_one_series(scrape, shop):
    shop.meta.sandbox.script("response:131026")
    shop.dispatch()
    for code in (987654, 987655):
        shop.report(status(shop.dispatch(), "failed", code=code))

    seen = scrape()
    assert seen("franker_sends_total", outcome="refused", error_code="131026") == 1
    assert seen("franker_messages_total", status="failed", error_code="other") == 2
    assert not seen.series("franker_messages_total", error_code="987654")


def test_a_suspended_tenants_queue_is_paused_rather_than_late(scrape, shop, staff):
    shop.send()
    ok(staff.post(f"/tenants/{shop.company.id}/suspend", {"reason": "Unpaid"}))

    seen = scrape()
    assert seen("franker_queue_messages", state="paused") == 1
    assert seen("franker_queue_age_seconds") == 0


def test_so_is_that_of_a_paused_campaign(scrape, marketer):
    marketer.load_indians(2)
    campaign = marketer.launch()
    marketer.feed(campaign)
    marketer.do("pause", campaign)
    assert scrape()("franker_queue_messages", state="paused") == 2


def test_an_open_breaker_shows(scrape, shop, settings):
    settings.BREAKER_MIN_CALLS = 1
    shop.meta.sandbox.script("response:131000")
    shop.dispatch()
    assert scrape()("franker_breakers", state="open") == 1


def test_quotas_are_reported_for_the_fullest_tenants_only(
    scrape, open_shop, acme, rival, monkeypatch
):
    with system_scope():
        Quota.objects.filter(tenant_id=acme.id).update(custom_limit=2)
    for company in (rival, acme):
        shop = open_shop(company)
        shop.send_all(offer(phone(position)) for position in range(3))
        shop.meta.worker.run()

    seen = scrape()
    names = [f"franker_quota_{name}" for name in ("used", "limit", "remaining", "utilisation")]
    assert [seen(name, tenant=acme.id) for name in names] == [2, 2, 0, 1]
    assert [seen(name, tenant=rival.id) for name in names] == [3, 1000, 997, 0.003]
    assert seen("franker_throttled_total") == 1

    monkeypatch.setattr(metrics, "QUOTA_TENANTS", 1)
    assert [each.labels for each in scrape().series("franker_quota_used")] == [{"tenant": acme.id}]


def test_forged_and_unsettled_webhooks_show(scrape, meta):
    meta.post({"entry": []}, secret="wrong")
    meta.post({"entry": []})

    seen = scrape()
    assert seen("franker_webhook_signature_failures_total") == 1
    assert seen("franker_webhook_backlog", state="pending") == 1
    assert seen("franker_webhook_age_seconds") > 0


def test_a_charge_beyond_the_pool_and_one_that_raises_are_failures(
    scrape, open_shop, acme, monkeypatch
):
    shop = open_shop(acme, funds="0.003")
    short, broken = (shop.dispatch(offer(phone(n), name="receipt")) for n in range(2))
    shop.report(status(short, "delivered", pricing=pricing("marketing")))
    monkeypatch.setattr(charging, "price_deliveries", lambda requests: 1 / 0)
    shop.report(status(broken, "delivered", pricing=pricing("utility")))

    seen = scrape()
    assert seen("franker_charges_total") == 1
    assert seen("franker_charge_failures_total", reason="shortfall") == 1
    assert seen("franker_charge_failures_total", reason="error") == 1
    assert seen("franker_webhook_backlog", state="dead") == 1
    assert seen("franker_staff_alerts", kind="webhook.dead_letters") == 1


def test_a_failed_reset_shows_and_so_does_the_one_that_mends_it(scrape, acme, monkeypatch):
    next_month = timezone.now() + timedelta(days=31)
    with monkeypatch.context() as patch:
        patch.setattr(rollover, "close_cycle", lambda *args, **kwargs: 1 / 0)
        cycles.close_due_cycles(now=next_month)
    seen = scrape()
    assert seen("franker_cycle_failures_total", step="reset") == 1
    assert seen("franker_cycle_resets_total") == 0

    cycles.close_due_cycles(now=next_month)
    assert scrape()("franker_cycle_resets_total") == 1


def test_balance_time_outs_are_counted(scrape, acme, db, settings):
    dashboard = acme.dashboard()
    dashboard.get("/billing")
    settings.BALANCE_TIMEOUT_SECONDS = 0.05
    with psycopg.connect(db.url) as blocker:
        blocker.execute("LOCK pools_pool")
        dashboard.get("/")

    seen = scrape()
    assert seen("franker_balance_reads_total", outcome="ok") == 1
    assert seen("franker_balance_reads_total", outcome="timeout") == 1


def test_an_email_that_cannot_be_sent_is_counted(scrape, worker, settings):
    settings.STAFF_ALERT_EMAILS = ["finance@example.com"]
    settings.EMAIL_BACKEND = "no.such.Backend"
    with system_scope():
        raise_alert(tenant_id=None, kind="test", title="Look", body="At this")
    worker.run()
    assert scrape()("franker_emails_total", outcome="failed") == 1


def test_work_that_is_rolled_back_is_not_counted(scrape):
    with transaction.atomic():
        count_on_commit(metrics.THROTTLED, [("quota",)])
        transaction.set_rollback(True)
    assert scrape()("franker_throttled_total") == 0


def test_made_up_paths_and_methods_make_no_series_of_their_own(scrape):
    Client().generic("SURPRISE", "/nowhere-in-particular")
    assert "SURPRISE" not in scrape().text
    assert "nowhere" not in scrape().text


def test_every_queue_has_a_series_though_its_worker_never_ran(scrape):
    queues = {each.labels["queue"] for each in scrape().series("franker_tasks_total", task="")}

    assert queues == {"dispatch", "settle", "events", "slow"}


def test_counts_wait_out_a_redis_outage(scrape, meta, redis_down):
    meta.post({}, secret="wrong")
    during = scrape()
    assert during("franker_server_up", server="redis") == 0
    assert during("franker_server_up", server="postgresql") == 1
    assert not during.series("franker_webhook_signature_failures_total")

    redis_down()
    assert scrape()("franker_webhook_signature_failures_total") == 1


def test_a_failed_audit_shows_until_a_clean_one(scrape, shop, db):
    shop.deliver()
    db.superuser.execute("UPDATE messaging_message SET charged = charged + 1")
    reconcile_until_now()
    assert scrape()("franker_audit_faults") > 0

    db.superuser.execute("UPDATE messaging_message SET charged = charged - 1")
    reconcile_until_now()
    seen = scrape()
    assert [each.value for each in seen.series("franker_audit_faults")] == [0]
    assert seen("franker_audit_age_seconds") > 0
