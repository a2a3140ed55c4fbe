"""A quarter of three tenants. Every expected figure is worked out here, from the rates."""

import io
from datetime import date
from decimal import Decimal

import psycopg
import pytest
from django.utils import timezone
from pypdf import PdfReader

from apps.core.scope import system_scope
from apps.events.models import Alert
from apps.pools import tasks as pool_tasks
from apps.pools.contracts import sign_contract
from apps.pools.models import Plan
from apps.pricing import cards
from apps.reports import finance, tasks
from apps.tenants.audit import SYSTEM
from tests.support.api import ok
from tests.support.audit import assert_books_agree
from tests.support.books import refund, spend
from tests.support.events import listed_alerts
from tests.support.messages import offer, phone
from tests.support.races import race

pytestmark = pytest.mark.usefixtures("january")

# From 15 February Germany's marketing goes from 0.1365 to 0.1500. India's stays at 0.0118.
NEW_CARD = b"""effective_date,market,currency,marketing,utility,authentication
2027-02-15,Germany,USD,0.1500,0.0550,0.0550
2027-02-15,India,USD,0.0118,0.0014,0.0014
2027-02-15,Other,USD,0.0604,0.0077,0.0077
"""


def to_germany(shop, count):
    bodies = (offer(f"+491511234{each:04}", **{"from": shop.number_id}) for each in range(count))
    sent = shop.send_all(bodies)
    shop.meta.flush()
    return sent


def to_india(shop, count):
    shop.send_all(offer(phone(each), **{"from": shop.number_id}) for each in range(count))
    shop.meta.flush()


@system_scope()
def sign(company, allowance, starts_on):
    plan = Plan.objects.create(name=f"Plan {allowance}", monthly_allowance=Decimal(allowance))
    sign_contract(
        tenant_id=company.tenant.id,
        plan=plan,
        reference=plan.name,
        starts_on=starts_on,
        cycle_day=1,
        actor=SYSTEM,
        now=timezone.now(),
    )


def statements(company):
    return ok(company.api.get("/statements"))["results"][::-1]


def told(statement):
    """(opening, {movement: total}, closing, postpaid due)"""
    return (
        Decimal(statement["opening_balance"]),
        {line["kind"]: Decimal(line["total"]) for line in statement["movements"]},
        Decimal(statement["closing_balance"]),
        Decimal(statement["postpaid_due"]),
    )


def month(opening, closing, due="0", **movements):
    amounts = {kind: Decimal(amount) for kind, amount in movements.items()}
    assert Decimal(opening) + sum(amounts.values()) == Decimal(closing)
    return Decimal(opening), amounts, Decimal(closing), Decimal(due)


def test_statements_of_a_quarter_equal_figures_worked_out_by_hand(
    open_company, open_shop, staff, worker, go_to
):
    def close_month(next_month):
        go_to(f"2027-{next_month:02}-01 06:00")
        pool_tasks.close_due_cycles()
        worker.run()

    # Planned has an allowance and two WABAs, and pays 10% on top. Prepaid has a plain wallet, and
    # a second WABA for which it pays Meta itself; its fee is 0.005. Postpaid pays Meta's rate.
    planned, prepaid = open_company("Planned"), open_company("Prepaid")
    postpaid = open_company("Postpaid", time_zone="America/New_York")
    ok(staff.post("/fee-rules", {"tenant": planned.id, "percent": "10", "flat": "0"}))
    ok(staff.post("/fee-rules", {"tenant": prepaid.id, "percent": "0", "flat": "0.005"}))
    planned.set_pool(monthly_allowance="1.00")
    postpaid.set_pool(postpaid_limit="5.00")
    first, second = open_shop(planned, funds="2.00"), open_shop(planned, funds=None)
    wallet = open_shop(prepaid, funds="3.00")
    own_bill = open_shop(prepaid, funds=None, meta_billed_to="tenant")
    on_credit = open_shop(postpaid, funds=None)
    sign(planned, "0.50", date(2027, 3, 1))
    with system_scope():
        card = cards.import_card(content=NEW_CARD, name="card.csv", actor=SYSTEM)
        cards.confirm_card(card=card, actor=SYSTEM)

    to_germany(first, 5)  # 5 x 0.15015 = 0.75075
    to_germany(second, 3)  # 3 x 0.15015 = 0.45045
    [complained_of, _] = to_germany(wallet, 2)  # 2 x 0.1415 = 0.283
    to_germany(own_bill, 4)  # 4 x 0.005 = 0.02
    to_germany(on_credit, 6)  # 6 x 0.1365 = 0.819
    close_month(2)

    to_india(first, 7)  # 7 x 0.01298 = 0.09086
    to_germany(on_credit, 1)  # 0.1365
    ok(refund(prepaid, complained_of["id"]))  # 0.1415
    go_to("2027-02-20 12:00")
    to_germany(second, 2)  # 2 x 0.165 = 0.33
    to_germany(on_credit, 2)  # 2 x 0.15 = 0.30
    close_month(3)

    to_germany(first, 4)  # 4 x 0.165 = 0.66
    to_india(wallet, 3)  # 3 x 0.0168 = 0.0504
    ok(staff.post(f"/tenants/{prepaid.id}/deductions", {"code": "sms-1", "amount": "0.25"}))
    postpaid.top_up("2.00")
    to_germany(on_credit, 1)  # 0.15
    close_month(4)

    assert [told(each) for each in statements(planned)] == [
        month("0", "1.7988", allowance="1", top_up="2", charge="-1.2012"),
        month("1.7988", "1.7988", allowance="1", charge="-0.42086", lapse="-0.57914"),
        month("1.7988", "1.6388", allowance="0.5", charge="-0.66"),
    ]
    assert [told(each) for each in statements(prepaid)] == [
        month("0", "2.697", top_up="3", charge="-0.303"),
        month("2.697", "2.8385", refund="0.1415"),
        month("2.8385", "2.5381", charge="-0.0504", deduction="-0.25"),
    ]
    assert [told(each) for each in statements(postpaid)] == [
        month("0", "-0.819", due="0.819", charge="-0.819"),
        month("-0.819", "-1.2555", due="1.2555", charge="-0.4365"),
        month("-1.2555", "0.5945", top_up="2", charge="-0.15"),
    ]
    paying_off = statements(postpaid)[2]["movements"][0]
    assert (paying_off["postpaid"], paying_off["top_up"]) == ("1.255500", "0.744500")
    renewed = statements(planned)[2]
    assert (renewed["starts_on"], renewed["last_day"]) == ("2027-03-01", "2027-03-31")
    assert renewed["carried_over"] == "1.798800"
    numbers = [each["number"] for one in (planned, prepaid, postpaid) for each in statements(one)]
    assert sorted(numbers) == [f"S-00000{serial}" for serial in range(1, 10)]

    tasks.fold_usage()
    with system_scope():
        _, march, _, january = finance.recent_months(now=timezone.now(), count=4)
    # January: 1.2012 + 0.303 + 0.819 less the refund, against 16 x 0.1365.
    assert (january.revenue, january.meta_cost) == (Decimal("2.1817"), Decimal("2.184"))
    # March: 0.66 + 0.0504 + 0.15 + 0.25, against 5 x 0.15 + 3 x 0.0118.
    assert (march.revenue, march.margin) == (Decimal("1.1104"), Decimal("0.325"))
    assert_books_agree()


@pytest.fixture
def closed(open_company, go_to):
    """A company whose January has closed with 1.25 owed, and has no statement yet."""
    company = open_company("Ромашка شركة कंपनी")
    company.set_pool(postpaid_limit="5")
    spend(company, "1.25")
    go_to("2027-02-01 06:00")
    pool_tasks.close_due_cycles()
    return company


def test_a_statement_is_issued_once_and_never_changes(closed, rival, db):
    assert sum(race(lambda _: tasks.issue_statements(), range(4))) == 1
    [statement] = statements(closed)
    ok(closed.api.patch("/company", {"name": "Renamed"}))

    assert (
        statements(closed) == [ok(closed.api.get(f"/statements/{statement['id']}"))] == [statement]
    )
    [alert] = listed_alerts(closed, kind="statement.issued")
    assert alert["title"] == "Statement S-000001 is ready"
    assert rival.api.get(f"/statements/{statement['id']}/pdf").status_code == 404
    for change in (
        "UPDATE reports_statement SET postpaid_due = 0",
        "DELETE FROM reports_statement",
    ):
        with pytest.raises(psycopg.errors.RaiseException):
            db.superuser.execute(change)


def test_page_and_pdf_show_the_name_and_what_is_due(closed):
    tasks.issue_statements()
    path = f"/statements/{statements(closed)[0]['id']}"
    member = closed.dashboard("member")

    printed = PdfReader(io.BytesIO(closed.api.get(f"{path}/pdf").content)).pages[0].extract_text()

    for shown in (printed, member.get(path).text):
        for part in ("S-000001", "Ромашка", "10 Jan 2027 to 31 Jan 2027", "−$1.25"):
            assert part in shown
    assert "Postpaid due $1.25" in printed
    assert "\N{REPLACEMENT CHARACTER}" not in printed
    assert member.get(f"{path}/pdf").status_code == 403
    assert path in member.get("/statements?year=2027&q=001").text
    assert "Nothing matches" in member.get("/statements?year=2026").text


def test_a_statement_that_does_not_add_up_is_withheld(closed, db):
    db.superuser.execute("SET session_replication_role = replica")
    db.superuser.execute("UPDATE ledger_entry SET amount = amount + 1")
    assert tasks.issue_statements() == 0
    with system_scope():
        assert Alert.objects.get(kind="statement.withheld").status == "active"

    db.superuser.execute("UPDATE ledger_entry SET amount = amount - 1")
    assert tasks.issue_statements() == 1
    assert statements(closed)[0]["number"] == "S-000001"
    with system_scope():
        assert Alert.objects.get(kind="statement.withheld").status == "cleared"
