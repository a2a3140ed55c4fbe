from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.core.ids import new_id
from apps.core.scope import system_scope
from apps.pools.charges import settle_charges
from apps.pools.holds import place_holds
from tests.support.books import charge, charge_for, figures, hold, journal, release, spend
from tests.support.races import race


def test_a_charge_of_1000_takes_500_400_and_100(acme):
    acme.set_pool(monthly_allowance="500", postpaid_limit="100")
    acme.top_up("400")

    message = spend(acme, "1000")

    assert journal(acme, message=message) == [
        ("charge", "allowance", "messages", 500),
        ("charge", "top_up", "messages", 400),
        ("charge", "postpaid", "messages", 100),
    ]
    assert acme.balance() == {
        "currency": "USD",
        "allowance": "0.000000",
        "top_up": "0.000000",
        "postpaid_limit": "100.000000",
        "postpaid_used": "100.000000",
        "balance": "-100.000000",
        "held": "0.000000",
        "available": "0.000000",
    }


def test_holds_are_placed_in_order_for_each_message_that_still_fits(acme):
    acme.top_up("10")
    amounts = {new_id(): Decimal(amount) for amount in (6, 5, 4, 1, 0)}

    with acme.scope():
        covered = place_holds(tenant_id=acme.tenant.id, amounts=amounts)

    assert [id in covered for id in amounts] == [True, False, True, False, True]
    assert figures(acme, "balance", "held", "available") == (10, 10, 0)


def test_a_hold_is_released_once(acme, rival):
    acme.top_up("10")
    rival.top_up("10")
    ours, theirs, _ = hold(acme, 3), hold(rival, 4), hold(acme, 2)

    release(ours, theirs, new_id())
    release(ours)

    assert figures(acme, "balance", "held") == (10, 2)
    assert figures(rival, "balance", "held") == (10, 0)


def test_a_repeated_charge_is_made_once(acme):
    acme.top_up("10")
    message = hold(acme, 3)

    with system_scope():
        assert settle_charges(charges=[charge_for(acme, message, 3)] * 2) == {message: 3}
    assert charge(acme, message, 4) == 3
    assert figures(acme, "balance", "held") == (7, 0)


def test_a_charge_above_its_hold_spares_other_holds_and_the_rest_is_shortfall(acme):
    acme.top_up("10")
    dear, other = hold(acme, 2), hold(acme, 7)

    with system_scope():
        paid = settle_charges(charges=[charge_for(acme, dear, 5), charge_for(acme, other, 7)])

    assert paid == {dear: 3, other: 7}
    assert journal(acme, message=dear)[-1] == ("charge", "shortfall", "messages", 2)


def test_holds_released_in_the_same_batch_can_pay_for_a_charge(acme):
    acme.top_up("10")
    dear, failed = hold(acme, 2), hold(acme, 8)

    with system_scope():
        assert settle_charges(charges=[charge_for(acme, dear, 5)], releases=[failed]) == {dear: 5}


def test_a_delivery_after_the_release_is_charged_as_far_as_funds_go(acme):
    acme.top_up("10")
    late = hold(acme, 6)
    release(late)
    spend(acme, 8)

    assert charge(acme, late, 6) == 2
    assert figures(acme, "balance", "held") == (0, 0)


def test_a_limit_lowered_below_what_is_held_is_never_exceeded(acme):
    acme.set_pool(postpaid_limit="10")
    first, second = hold(acme, 5), hold(acme, 5)
    acme.set_pool(postpaid_limit="6")

    assert figures(acme, "available") == (-4,)
    assert hold(acme, "0.000001") is None
    assert charge(acme, first, 5) + charge(acme, second, 5) == 6
    assert figures(acme) == (0, 0, 6)


def test_a_correction_moves_only_the_difference_and_never_undoes_a_later_one(acme):
    acme.set_pool(monthly_allowance="2")
    acme.top_up("10")
    message = spend(acme, 3)

    assert charge(acme, message, 5, revision=1) == 5
    assert charge(acme, message, 1, revision=3) == 1
    assert charge(acme, message, 9, revision=2) == 1
    assert figures(acme) == (1, 10, 0)


def test_a_correction_downwards_cancels_the_shortfall_before_it_repays_the_tenant(acme):
    acme.top_up("3")
    message = hold(acme, 3)
    charge(acme, message, 5)

    assert charge(acme, message, 4, revision=1) == 3
    assert charge(acme, message, 1, revision=2) == 1
    assert figures(acme) == (0, 2, 0)


def test_concurrent_holds_take_exactly_what_the_pool_covers(acme):
    acme.top_up("0.59")

    held = race(lambda _: hold(acme, "0.0118"), range(120))

    assert sum(id is not None for id in held) == 50
    assert figures(acme, "available") == (0,)


def test_batches_that_meet_the_same_pools_in_opposite_orders_charge_once(acme, rival):
    acme.top_up("100")
    rival.top_up("100")
    pairs = [[charge_for(each, hold(each, 2), 1) for each in (acme, rival)] for _ in range(12)]

    @system_scope()
    def settle(charges):
        return settle_charges(charges=charges)

    race(settle, [batch for pair in pairs for batch in (pair, pair[::-1])])

    assert figures(acme, "balance", "held") == figures(rival, "balance", "held") == (88, 0)


@pytest.mark.parametrize("size", [1, 300])
def test_a_batch_of_any_size_takes_three_statements_to_hold_and_five_to_charge(acme, size):
    acme.top_up("1000")
    amounts = {new_id(): Decimal(1) for _ in range(size)}

    with system_scope():
        with CaptureQueriesContext(connection) as holding:
            place_holds(tenant_id=acme.tenant.id, amounts=amounts)
        with CaptureQueriesContext(connection) as charging:
            settle_charges(charges=[charge_for(acme, id, 1) for id in amounts])

    assert (len(holding), len(charging)) == (3, 5)
