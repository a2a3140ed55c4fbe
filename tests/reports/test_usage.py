import csv
import io
import re
from functools import partial

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.campaigns.models import Campaign
from apps.core import exports
from apps.messaging.accept.batch import accept_messages
from apps.messaging.models import Source
from apps.reports import tasks
from apps.reports.usage import compaction
from apps.tenants.audit import SYSTEM
from apps.tenants.companies import change_company
from tests.support.api import ok, refusal
from tests.support.audit import assert_books_agree
from tests.support.books import refund
from tests.support.messages import offer, phone, pricing, status, text
from tests.support.races import race

pytestmark = pytest.mark.usefixtures("january")

GERMAN = "+4915112345678"


def summary(shop, **filters):
    return ok(shop.api.get("/reports/summary", **filters))


def costs(groups):
    return {name: figures["charged"] for name, figures in groups.items()}


def table(response):
    content = b"".join(response.streaming_content).decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(content)))


def launch(shop, name, bodies):
    with shop.company.scope():
        campaign = Campaign.objects.create(tenant=shop.company.tenant, name=name, audience={})
        accept_messages(
            tenant=shop.company.tenant,
            bodies=bodies,
            source=Source.CAMPAIGN,
            campaign_id=campaign.id,
            now=timezone.now(),
        )
    shop.meta.flush()
    return str(campaign.id)


def test_totals_are_the_same_before_and_after_folding(shop, go_to):
    shop.deliver(offer(GERMAN))
    go_to("2027-01-16 12:00")
    shop.deliver(offer(phone(1)))
    shop.deliver(offer(phone(2), name="receipt"))

    waiting = summary(shop)
    assert tasks.fold_usage() == 6
    assert tasks.fold_usage() == 0
    folded = summary(shop)

    assert folded.pop("projection")["count"] == waiting.pop("projection")["count"] == 6
    assert folded == waiting
    assert folded["today"] == {
        "count": 2,
        "cost": "0.013200",
        "by_category": {
            "marketing": {"count": 1, "cost": "0.011800"},
            "utility": {"count": 1, "cost": "0.001400"},
        },
    }
    assert folded["month"]["cost"] == "0.149700"
    assert costs(folded["days"]) == {"2027-01-10": "0.136500", "2027-01-16": "0.013200"}
    assert costs(folded["categories"]) == {"marketing": "0.148300", "utility": "0.001400"}
    assert costs(folded["markets"]) == {"Germany": "0.136500", "India": "0.013200"}


def test_month_is_projected_at_its_pace_so_far(shop, time_machine):
    shop.deliver(offer(GERMAN))

    time_machine.move_to("2027-01-16T12:00Z", tick=False)
    assert summary(shop)["projection"] == {"count": 2, "cost": "0.273000"}
    time_machine.move_to("2027-02-01T00:00Z", tick=False)
    assert summary(shop)["projection"] == {"count": 0, "cost": "0.000000"}


def test_late_delivery_correction_and_refund_all_show(shop, go_to):
    late, refunded = shop.dispatch(offer(phone(1))), shop.deliver(offer(phone(2)))
    tasks.fold_usage()
    go_to("2027-01-12 09:00")
    shop.report(status(late, "read", pricing=pricing("marketing")))
    tasks.fold_usage()
    shop.report(status(late, "delivered", pricing=pricing("utility")))
    ok(refund(shop.company, refunded["id"]))

    found = summary(shop)
    assert costs(found["days"]) == {"2027-01-10": "0.000000", "2027-01-12": "0.001400"}
    assert costs(found["categories"]) == {"utility": "0.001400", "marketing": "0.000000"}
    [row] = ok(shop.api.get("/reports/usage", since="2027-01-11"))["results"]
    assert (row["id"], row["category"], row["charged"]) == (late["id"], "utility", "0.001400")
    [row] = ok(shop.api.get("/reports/usage", until="2027-01-11"))["results"]
    assert (row["id"], row["charged"]) == (refunded["id"], "0.000000")
    assert_books_agree()


def test_days_follow_a_change_of_time_zone(shop, go_to):
    go_to("2027-01-10 18:20")
    shop.deliver(offer(phone(1)))
    tasks.fold_usage()
    go_to("2027-01-10 18:10")
    shop.deliver(offer(phone(2), name="receipt"))

    ok(shop.api.patch("/company", {"time_zone": "Asia/Kathmandu"}))
    assert (tasks.follow_time_zones(), tasks.follow_time_zones()) == (1, 0)

    assert costs(summary(shop)["days"]) == {"2027-01-10": "0.001400", "2027-01-11": "0.011800"}
    assert len(ok(shop.api.get("/reports/usage", since="2027-01-11"))["results"]) == 1
    assert_books_agree()


def test_a_zone_that_postgresql_lacks_counts_in_utc(shop):
    shop.deliver()
    with shop.company.scope():
        change_company(tenant=shop.company.tenant, actor=SYSTEM, time_zone="Mars/Olympus")

    assert (tasks.follow_time_zones(), tasks.follow_time_zones()) == (1, 0)
    assert_books_agree()


def test_sends_folds_and_recounts_at_once_lose_nothing(shop, monkeypatch):
    monkeypatch.setattr(compaction, "BATCH_SIZE", 2)
    sends = [partial(shop.send, offer(phone(each))) for each in range(3)]

    race(lambda job: job(), [*sends, compaction.compact_deltas, compaction.recount_all] * 4)

    assert summary(shop)["days"]["2027-01-10"]["messages"] == 12
    assert_books_agree()


def test_reports_by_message_and_campaign_in_api_and_csv(shop, rival, staff, monkeypatch):
    monkeypatch.setattr(exports, "BATCH_SIZE", 2)
    undeliverable = shop.meta.sandbox.magic("webhook:131026")
    id = launch(shop, "=SUM(A1)", [offer(phone(1)), offer(GERMAN), offer(undeliverable)])
    single = shop.deliver(offer(phone(2), name="receipt"))
    shop.api.post("/messages", text(phone(3)))

    first = ok(shop.api.get("/reports/usage", limit=3))
    rows = first["results"] + ok(shop.api.get(first["next"]))["results"]
    assert [row["charged"] for row in rows] == ["0.001400", "0.000000", "0.136500", "0.011800"]
    assert len(ok(shop.api.get("/reports/usage", campaign=id))["results"]) == 3
    [row] = ok(shop.api.get("/reports/usage", category="utility"))["results"]
    assert (row["id"], row["to"], row["campaign"]) == (single["id"], phone(2), None)
    [row] = ok(shop.api.get("/reports/campaigns"))["results"]
    assert [row[name] for name in ("messages", "delivered", "failed")] == [3, 2, 1]

    exported = table(shop.api.get("/reports/usage.csv"))
    assert [each["id"] for each in exported] == [each["id"] for each in rows]
    assert (exported[-1]["to"], exported[-1]["campaign_name"]) == (f"'{phone(1)}", "'=SUM(A1)")
    assert table(staff.get(f"/tenants/{shop.company.id}/reports/usage.csv")) == exported
    [row] = table(shop.api.get("/reports/campaigns.csv"))
    assert (row["name"], row["charged"]) == ("'=SUM(A1)", "0.148300")
    assert table(shop.api.get("/reports/campaigns.csv", since="2027-01-11")) == []
    assert table(rival.api.get("/reports/usage.csv")) == []
    assert table(staff.get(f"/tenants/{rival.id}/reports/campaigns.csv")) == []


def test_waba_column_and_filter_show_only_when_preferred(shop, open_shop):
    other = open_shop(shop.company, funds=None)
    for each in (shop, other):
        launch(shop, "Sale", [offer(phone(1), **{"from": each.number_id})])
    waba_id, client = other.account.waba_id, shop.company.dashboard()

    def seen(report):
        page = "/usage" if report == "usage" else "/usage/campaigns"
        listed = ok(shop.api.get(f"/reports/{report}", waba_id=waba_id))["results"]
        exported = table(shop.api.get(f"/reports/{report}.csv", waba_id=waba_id))
        shown = client.get(page, {"waba_id": waba_id}).text
        return (
            [row.get("waba_id") for row in listed],
            [row.get("waba_id", "").lstrip("'") or None for row in exported],
            re.findall(r'<td[^>]* class="mono"[^>]*>(\d+)<', shown),
            'name="waba_id"' in shown,
        )

    assert seen("usage") == seen("campaigns") == ([None, None], [None, None], [], False)
    ok(shop.api.patch("/company", {"show_waba_id": True}))
    assert seen("usage") == seen("campaigns") == ([waba_id], [waba_id], [waba_id], True)


def test_usage_table_has_empty_no_match_and_error_states(shop, db, settings):
    client = shop.company.dashboard("member")
    assert "No messages this month" in client.get("/usage").text
    shop.deliver()

    page = client.get("/usage").text
    assert "Cost in this period: $0.0118" in page
    assert "Export CSV" not in page
    assert client.get("/usage/messages.csv").status_code == 403
    assert len(table(shop.company.dashboard().get("/usage/messages.csv"))) == 1
    assert "Nothing matches" in client.get("/usage", {"category": "utility"}).text
    assert "Jan 2027: $0.0118" in client.get("/usage?since=2000-01-01&until=2199-12-31").text
    assert "not before the first" in client.get("/usage?since=2027-01-09&until=2027-01-08").text

    settings.REPORT_TIMEOUT_SECONDS = 0.05
    with db.superuser.transaction():
        db.superuser.execute("LOCK TABLE messaging_messagecontent")
        assert "This report took too long" in client.get("/usage").text


def test_bad_filters_are_refused_by_name(acme, staff):
    for name, value in [
        ("since", "yesterday"),
        ("until", "9999-12-31"),
        ("until", "2027-01-01"),
        ("campaign", "7"),
        ("category", "a\0"),
    ]:
        response = acme.api.get("/reports/usage.csv", **{"since": "2027-01-02", name: value})
        assert refusal(response) == (400, "invalid_request")
        assert list(response.json()["error"]["fields"]) == [name]
    assert refusal(staff.get("/whatsapp/quota-usage", tenant="acme")) == (400, "invalid_request")


def test_staff_see_each_tenants_quota_and_spending(shop, rival, staff, db):
    shop.deliver(offer(phone(1)))
    shop.deliver(offer(phone(2)))
    db.superuser.execute("UPDATE messaging_quota SET custom_limit = 2")

    idle, busy = ok(staff.get("/whatsapp/quota-usage"))["results"]

    names = ("tenant", "limit", "sent", "remaining", "utilisation", "throttled", "resets_at")
    midnight = "2027-01-11T00:00:00Z"
    assert [busy[name] for name in names] == [shop.company.id, 2, 2, 0, 1, True, midnight]
    assert [idle[name] for name in names] == [rival.id, 2, 0, 2, 0, False, midnight]
    assert busy["month"]["by_category"] == {"marketing": {"count": 2, "cost": "0.023600"}}
    assert busy["projection"]["count"] == 7
    assert ok(staff.get("/whatsapp/quota-usage", tenant=rival.id))["results"] == [idle]
    assert shop.api.get("/admin/whatsapp/quota-usage").status_code == 403


def test_pages_take_as_many_queries_for_many_rows_as_for_one(shop, open_company, staff, console):
    client = shop.company.dashboard()
    readers = {
        "overview": partial(client.get, "/"),
        "by message": partial(client.get, "/usage"),
        "by campaign": partial(client.get, "/usage/campaigns"),
        "export": partial(shop.api.get, "/reports/usage.csv"),
        "quota usage": partial(staff.get, "/whatsapp/quota-usage"),
        "console": partial(console.get, "/admin/"),
        "by tenant": partial(console.get, "/admin/reports/tenantusage/"),
    }

    def count(read):
        with CaptureQueriesContext(connection) as queries:
            response = read()
            assert (response.status_code, bool(response.getvalue())) == (200, True)
        # Entering a scope is not a query.
        return sum(not each["sql"].startswith("SET LOCAL") for each in queries)

    launch(shop, "First", [offer()])
    # A session's first request does more than later ones.
    for name in ("overview", "quota usage", "console", "export"):
        count(readers[name])
    few = {name: count(read) for name, read in readers.items()}
    for name in ("Second", "Third"):
        launch(shop, name, [offer(phone(each)) for each in range(3)])
        open_company(name)

    assert {name: count(read) for name, read in readers.items()} == few
    assert max(few.values()) <= 22, few
