from decimal import Decimal

import pytest
from django.db import ProgrammingError
from psycopg.errors import RaiseException

from apps.core.scope import system_scope
from apps.ledger.models import Entry
from apps.pools.auditing import find_faults
from tests.support.api import ok, refusal
from tests.support.books import charge, figures, hold, journal, refund, spend
from tests.support.races import race


def post(company, route, **body):
    return company.staff.post(f"/tenants/{company.id}/{route}", body)


def test_a_reference_is_credited_once_per_tenant_even_in_a_race(acme, rival):
    answers = race(lambda _: post(acme, "top-ups", amount="25", reference="wire-1"), range(6))

    assert sorted(answer.status_code for answer in answers) == [200] * 5 + [201]
    assert refusal(post(acme, "top-ups", amount="26", reference="wire-1")) == (
        409,
        "reference_used",
    )
    assert ok(post(rival, "top-ups", amount="7", reference="wire-1"))["credited"]
    assert journal(acme) == [("top_up", "payments", "top_up", 25)]


@pytest.mark.parametrize(
    "body",
    [
        {"amount": "0"},
        {"amount": "-1"},
        {"amount": "0.0000001"},
        {"amount": "1e30"},
        {"reference": ""},
        {"reference": "a\0b"},
        {"reference": "x" * 201},
    ],
)
def test_a_wrong_top_up_is_refused(acme, body):
    answer = post(acme, "top-ups", **{"amount": "1", "reference": "wire-1", **body})

    assert refusal(answer) == (400, "invalid_request")


def test_a_top_up_pays_off_postpaid_use_first(acme):
    acme.set_pool(postpaid_limit="10")
    spend(acme, 6)

    acme.top_up("4")
    assert figures(acme) == (0, 0, 2)
    acme.top_up("5")
    assert figures(acme) == (0, 3, 0)


def test_lowering_the_allowance_and_raising_it_again_mints_nothing(acme):
    acme.set_pool(monthly_allowance="100")
    spend(acme, 80)

    assert acme.set_pool(monthly_allowance="50")["allowance"] == "0.000000"
    assert acme.set_pool(monthly_allowance="100")["allowance"] == "20.000000"


def test_a_refund_returns_once_to_the_buckets_that_paid(acme):
    acme.set_pool(monthly_allowance="5", postpaid_limit="5")
    acme.top_up("4")
    message = spend(acme, 10)

    ok(refund(acme, message))

    assert figures(acme) == (5, 4, 0)
    assert refusal(refund(acme, message)) == (409, "already_refunded")
    assert [charge(acme, message, price, revision) for revision, price in [(1, 12), (2, 1)]] == [
        0,
        0,
    ]
    assert figures(acme) == (5, 4, 0)


def test_the_paid_off_part_of_a_postpaid_charge_is_refunded_as_top_up(acme):
    acme.set_pool(postpaid_limit="100")
    first = spend(acme, 10)
    spend(acme, 5)
    acme.top_up("7")

    ok(refund(acme, first))

    assert figures(acme) == (0, 7, 5)


def test_only_the_tenants_own_charges_can_be_refunded(acme, rival):
    acme.top_up("4")
    [entry] = ok(acme.api.get("/ledger"))["results"]

    assert refusal(post(acme, "refunds", entry=entry["id"], reason="x")) == (422, "not_refundable")
    assert refusal(post(rival, "refunds", entry=entry["id"], reason="x")) == (404, "not_found")


def test_an_adjustment_spares_the_allowance_and_what_is_held(acme):
    acme.set_pool(monthly_allowance="5")
    acme.top_up("10")
    hold(acme, 9)

    def adjust(amount, reference="ticket-1"):
        return post(acme, "adjustments", amount=amount, reference=reference, reason="Typo")

    assert refusal(adjust("-7")) == (402, "insufficient_funds")
    ok(adjust("-6"))
    assert refusal(adjust("1")) == (409, "reference_used")
    ok(adjust("1", "ticket-2"))
    assert figures(acme) == (5, 5, 0)


def test_a_deduction_answers_its_figures_and_buckets_and_repeats_them(acme):
    acme.set_pool(monthly_allowance="5")
    acme.top_up("10")

    first = ok(post(acme, "deductions", code="ai-7", amount="8", reason="Chatbot"))

    assert (first["before"]["balance"], first["after"]["balance"]) == ("15.000000", "7.000000")
    assert first["buckets"] == [
        {"bucket": "allowance", "amount": "5.000000"},
        {"bucket": "top_up", "amount": "3.000000"},
    ]
    assert ok(post(acme, "deductions", code="ai-7", amount="8")) == first
    assert refusal(post(acme, "deductions", code="ai-7", amount="1")) == (409, "reference_used")
    entry = ok(acme.api.get("/ledger", q="chatbot"))["results"][0]
    assert ok(post(acme, "refunds", entry=entry["id"], reason="Outage"))["balance"] == "15.000000"


def test_a_refused_deduction_keeps_its_code_and_a_free_one_moves_nothing(acme):
    assert refusal(post(acme, "deductions", code="ai-7", amount="8")) == (402, "insufficient_funds")

    free = ok(post(acme, "deductions", code="ai-7", amount="8", free=True))

    assert (free["after"], free["buckets"], journal(acme)) == (free["before"], [], [])


def test_a_misspelt_field_is_refused_instead_of_taking_its_default(acme):
    acme.top_up("10")

    answers = {
        "is_free": post(acme, "deductions", code="ai-7", amount="8", is_free=True),
        "postpaid": acme.staff.patch(f"/tenants/{acme.id}/pool", {"postpaid": "0"}),
        "tenant_id": acme.staff.post("/fee-rules", {"tenant_id": acme.id, "percent": "90"}),
    }

    for name, answer in answers.items():
        assert list(answer.json()["error"]["fields"]) == [name]
    assert (figures(acme), ok(acme.staff.get("/fee-rules"))["results"]) == ((0, 10, 0), [])


def test_not_even_the_databases_owner_can_change_the_journal(acme, db):
    acme.top_up("1")

    with pytest.raises(ProgrammingError, match="permission denied"), system_scope():
        Entry.objects.update(amount=Decimal(2))
    for statement in ("UPDATE ledger_entry SET amount = 2", "DELETE FROM ledger_entry"):
        with pytest.raises(RaiseException):
            db.superuser.execute(statement)


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE pools_pool SET top_up = 9", "the top-up is 9.000000, but 7.000000 by the journal"),
        ("UPDATE pools_pool SET allowance_spent = 1", "the allowance spent is 1.000000"),
        ("DELETE FROM pools_hold", "the amount held is 2.000000, but 0.000000 by the holds"),
        ("DELETE FROM pools_pool", "has no pool"),
    ],
)
def test_the_audit_names_what_disagrees(acme, sabotage, statement, fault):
    acme.top_up("10")
    spend(acme, 3)
    hold(acme, 2)

    sabotage(statement)

    assert fault in "\n".join(find_faults())


def test_the_audit_finds_no_fault_in_money_that_is_moving(acme):
    acme.top_up("100")

    outcomes = race(
        lambda turn: find_faults() if turn % 2 else spend(acme, 1), range(40), threads=4
    )

    assert outcomes[1::2] == [[]] * 20
