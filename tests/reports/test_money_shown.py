"""The same money on the usage report, the journal, the statement and the console."""

import csv
import io
from decimal import Decimal
from importlib import import_module

import pytest
from django.utils import timezone

from apps.core.scope import system_scope
from apps.pools import tasks as pool_tasks
from apps.pools.contracts import sign_contract
from apps.pools.models import Plan
from apps.reports import finance, tasks
from apps.tenants.audit import SYSTEM
from tests.support.accounts import staff_client
from tests.support.api import ok
from tests.support.audit import assert_books_agree
from tests.support.books import refund
from tests.support.messages import offer, phone
from tests.support.pages import words_on

pytestmark = pytest.mark.usefixtures("january")


@pytest.fixture
def planned(acme, open_shop):
    """Its allowance pays for one message of 0.0118, and for 0.0082 of a second."""
    acme.set_pool(monthly_allowance="0.02")
    return open_shop(acme, funds="1")


def table(response):
    content = b"".join(response.streaming_content).decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(content)))


def statements(company):
    pool_tasks.close_due_cycles()
    tasks.issue_statements()
    return ok(company.api.get("/statements"))["results"][::-1]


def test_a_statement_cut_short_by_a_contract_includes_its_last_day(shop, go_to):
    go_to("2027-01-24 14:30")
    with system_scope():
        sign_contract(
            tenant_id=shop.company.tenant.id,
            plan=Plan.objects.create(name="Growth", monthly_allowance=5),
            reference="C-1",
            starts_on=timezone.now().date(),
            actor=SYSTEM,
            now=timezone.now(),
        )
    go_to("2027-02-24 06:00")

    first, second = (
        words_on(shop.company.dashboard().get(f"/statements/{each['id']}"))
        for each in statements(shop.company)
    )

    assert "10 Jan 2027 to 24 Jan 2027" in first
    assert "ends on 24 Jan 2027, 14:30" in first
    assert "24 Jan 2027 to 23 Feb 2027" in second
    assert "begins on 24 Jan 2027, 14:30" in second
    assert "ends on" not in second


def test_a_refund_lowers_usage_and_revenue_only_by_what_returns(planned, acme, go_to):
    sent = [planned.deliver(offer(phone(each)))["id"] for each in range(2)]
    go_to("2027-02-02 12:00")

    for id in sent:
        ok(refund(acme, id))

    rows = ok(acme.api.get("/reports/usage"))["results"][::-1]
    assert [(row["charged"], row["credited_to"]) for row in rows] == [
        ("0.011800", "allowance"),
        ("0.008200", "allowance"),
    ]
    with system_scope():
        assert finance.recent_months(now=timezone.now(), count=2)[1].revenue == Decimal("0.02")
    go_to("2027-03-01 06:00")
    february = statements(acme)[1]
    [line] = [line for line in february["movements"] if line["kind"] == "refund"]
    assert (line["total"], line["lapsed"]) == ("0.003600", "0.020000")
    page = words_on(acme.dashboard().get(f"/statements/{february['id']}"))
    assert "Refunds: $0.02 had been paid from the allowance of an earlier cycle" in page
    assert_books_agree()


def test_staff_are_told_that_a_refund_lapses_and_a_lapsed_deduction_stays_revenue(
    planned, acme, go_to
):
    ok(acme.staff.post(f"/tenants/{acme.id}/deductions", {"code": "sms", "amount": "0.02"}))
    entry = ok(acme.api.get("/ledger", kind="deduction"))["results"][0]["id"]
    go_to("2027-02-02 12:00")
    pool_tasks.close_due_cycles()
    client = staff_client("finance@example.com", groups=["Finance"])
    url = f"/admin/ledger/entry/{entry}/refund/"

    assert "$0.02 of it was paid from the allowance" in client.post(url, {"reason": "x"}).text
    client.post(url, {"reason": "x", "confirmed": "yes"})

    assert "already been refunded" in client.get(url, follow=True).text
    with system_scope():
        months = finance.recent_months(now=timezone.now(), count=2)
    assert [month.revenue for month in months] == [0, Decimal("0.02")]


def test_the_migration_restores_the_cost_of_refunds_that_lapsed(planned, acme, go_to):
    migration = import_module("apps.reports.migrations.0002_keep_lapsed_refunds_in_usage")
    id = planned.deliver()["id"]
    go_to("2027-02-02 12:00")
    ok(refund(acme, id))

    def cost():
        return ok(acme.api.get("/reports/summary"))["days"]["2027-01-10"]["charged"]

    migration.restore(sign=-1)
    assert cost() == "0.000000"
    migration.restore(sign=1)
    assert cost() == "0.011800"
    assert_books_agree()


def test_usage_has_the_local_date_and_the_buckets_that_paid(planned, acme, go_to):
    ok(acme.api.patch("/company", {"time_zone": "Asia/Kolkata"}))
    tasks.follow_time_zones()
    go_to("2027-01-10 20:00")
    sent = [planned.deliver(offer(phone(each)))["id"] for each in range(4)]
    ok(refund(acme, sent[3]))

    rows = table(acme.api.get("/reports/usage.csv", since="2027-01-11"))[::-1]

    assert {(row["date"][:10], row["local_date"]) for row in rows} == {("2027-01-10", "2027-01-11")}
    assert [row["credited_to"] for row in rows] == ["allowance", "allowance+top_up", "top_up", ""]
    assert "Allowance + Top-up" in words_on(acme.dashboard().get("/usage"))


def test_the_journal_is_filtered_and_exported_by_waba(shop, open_shop, rival):
    other = open_shop(shop.company, funds=None)
    for each in (shop, other):
        sent = each.deliver(offer(phone(1), **{"from": each.number_id}))
    client, waba_id = shop.company.dashboard(), other.account.waba_id

    page = client.get("/billing", {"waba_id": waba_id}).text
    [row] = table(client.get("/billing/journal.csv", {"waba_id": waba_id}))

    assert f"/billing/journal.csv?waba_id={waba_id}" in page
    assert shop.account.waba_id not in page
    assert (row["message"], row["change"]) == (sent["id"], "-0.011800")
    assert table(shop.api.get("/ledger.csv", waba_id=waba_id)) == [row]
    assert table(rival.api.get("/ledger.csv", waba_id=waba_id)) == []
    assert client.get("/billing/journal.csv?since=soon").status_code == 400
    assert shop.company.dashboard("member").get("/billing/journal.csv").status_code == 403


def test_short_ids_are_found_in_the_journal_and_the_console(shop, console):
    sent, _other = (shop.deliver(offer(phone(each)))["id"] for each in range(2))
    short = f"…{sent[-8:]}"

    assert [each["message"] for each in ok(shop.api.get("/ledger", q=short))["results"]] == [sent]
    for screen, text in [
        ("ledger/entry", short),
        ("messaging/message", short),
        ("pools/pool", shop.company.id[-8:]),
        ("messaging/quota", shop.company.id[-8:]),
        ("reports/tenantusage", shop.company.id[-8:]),
    ]:
        found = console.get(f"/admin/{screen}/", {"q": text}).context["cl"].result_list
        assert len(found) == 1, screen


def test_the_overview_of_a_suspended_company_says_so(shop, staff):
    shop.deliver()
    client = shop.company.dashboard()
    assert "All is running as it should" in client.get("/").text

    ok(staff.post(f"/tenants/{shop.company.id}/suspend", {"reason": "Abuse"}))

    assert "This company is suspended" in client.get("/").text
    for path in ("/", "/numbers", "/limits"):
        page = client.get(path).text
        assert "Company suspended" in page, path
        assert ">Sending<" not in page
        assert "All is running" not in page
