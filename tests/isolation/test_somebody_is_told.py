import json
import logging
import re
from datetime import timedelta

from django.utils import timezone

from apps.core.logs import JsonFormatter
from apps.core.scope import system_scope
from apps.events.models import Alert
from apps.pools import tasks as pool_tasks
from tests.support.api import ok
from tests.support.messages import offer, phone
from tests.support.metrics import Scrape, get_metrics
from tests.support.sandbox import PNG
from tests.support.whatsapp import receive


@system_scope()
def active(kind):
    found = Alert.objects.filter(kind=kind, status="active")
    return {(id and str(id), severity) for id, severity in found.values_list("tenant", "severity")}


def test_an_open_breaker_alerts_staff_and_the_tenant_until_it_closes(shop, meta, later, settings):
    settings.BREAKER_MIN_CALLS = 3
    meta.sandbox.configure(outage=True)
    shop.send_all(offer(phone(position)) for position in range(4))
    meta.flush()

    assert active("account.meta_failing") == {(None, "critical"), (shop.company.id, "critical")}

    meta.sandbox.configure(outage=False)
    later(minutes=2)
    assert active("account.meta_failing") == set()


def test_below_zero_looks_different_from_low_and_both_are_logged(
    open_shop, acme, staff, caplog, time_machine
):
    shop = open_shop(acme, funds="0.01")
    ok(staff.patch(f"/tenants/{acme.id}/pool", {"postpaid_limit": "0.003"}))
    caplog.set_level(logging.INFO)

    shop.deliver()
    banners = re.findall(
        r'notice tone-(\w+)".*?<strong>(.*?)<', acme.dashboard().get("/").text, re.S
    )
    time_machine.move_to(timezone.now() + timedelta(days=32))
    pool_tasks.close_due_cycles()

    assert banners[:2] == [("bad", "Your balance is below zero"), ("warn", "Your balance is low")]
    lines = [json.loads(JsonFormatter().format(record)) for record in caplog.records]
    events = {line["event"]: line for line in lines if "event" in line}
    assert events.keys() >= {"charges", "balance.low", "balance.below_zero", "reset"}
    assert (events["charges"]["count"], events["charges"]["amount"]) == ("1", "0.011800")
    assert events["balance.below_zero"]["tenant_id"] == acme.id


def test_a_stalled_stage_shows_in_a_metric(acme, meta, settings, time_machine):
    settings.METRICS_TOKEN = "token"
    receive(meta, acme, meta.connect(acme), PNG, "image/png")

    def lag():
        return Scrape(get_metrics("token").text)("franker_stage_lag_seconds", stage="download")

    time_machine.move_to(timezone.now() + timedelta(minutes=10))
    assert lag() >= 600
    meta.worker.run()
    assert lag() == 0
