from apps.core.scope import system_scope
from apps.events.models import Alert
from apps.pools.selectors import pools_running_low
from tests.support.api import ok, refusal
from tests.support.books import charge, hold, release, spend


@system_scope()
def alerts(reader):
    """Oldest first. An alert that has cleared is in brackets."""
    rows = Alert.objects.filter(tenant_id=reader and reader.id).order_by("id")
    return [f"({row.kind})" if row.status == "cleared" else row.kind for row in rows]


def test_low_balance_is_told_once_per_crossing_and_clears_when_funds_return(
    acme, receiver, subscribe, worker
):
    subscribe(acme, events=["balance.low"])
    acme.top_up("100")
    spend(acme, 60)
    assert alerts(acme) == []

    spend(acme, "0.000001")
    spend(acme, 10)
    assert alerts(acme) == ["balance.low"]
    assert "Your balance is low" in acme.dashboard().get("/billing").text

    acme.top_up("20")
    spend(acme, 31)
    worker.run()
    assert alerts(acme) == ["(balance.low)", "balance.low"]
    assert sorted(event["data"]["balance"] for event in receiver.events()) == [
        "18.999999",
        "39.999999",
    ]


def test_a_tenant_sets_its_own_threshold_and_nothing_else(acme):
    acme.top_up("100")
    spend(acme, 30)

    pool = ok(acme.api.patch("/pool", {"low_balance_percent": 75, "postpaid_limit": "9"}))

    assert (pool["low_balance_threshold"], pool["postpaid_limit"]) == ("75.000000", "0.000000")
    assert alerts(acme) == ["balance.low"]
    ok(acme.api.patch("/pool", {"low_balance_percent": 0}))
    assert alerts(acme) == ["(balance.low)"]
    assert refusal(acme.api.patch("/pool", {"low_balance_percent": 101})) == (
        400,
        "invalid_request",
    )


def test_below_zero_is_its_own_alert_and_lasts_until_the_debt_is_paid(acme):
    acme.set_pool(postpaid_limit="50")
    acme.top_up("10")
    spend(acme, 10)
    assert alerts(acme) == []

    spend(acme, 5)
    acme.top_up("2")
    assert alerts(acme) == ["balance.below_zero"]

    acme.top_up("30")
    assert alerts(acme) == ["(balance.below_zero)"]


def test_the_postpaid_limit_counts_in_the_low_balance_threshold(acme):
    acme.set_pool(postpaid_limit="100")
    spend(acme, 60)
    assert alerts(acme) == ["balance.below_zero"]

    spend(acme, 10)
    acme.top_up("5")
    assert alerts(acme) == ["balance.below_zero", "balance.low"]
    assert ok(acme.api.get("/pool"))["low_balance_threshold"] == "40.000000"
    assert "postpaid limit falls below $40.00" in acme.dashboard().get("/billing/terms").text

    acme.top_up("5")
    assert alerts(acme) == ["balance.below_zero", "(balance.low)"]


def test_exhausted_funds_are_told_once_until_more_than_a_trickle_returns(acme):
    acme.top_up("100")
    large, small = hold(acme, 99), hold(acme, 1)

    assert hold(acme, 1) is None
    release(small)
    assert hold(acme, 2) is None
    assert alerts(acme) == ["balance.exhausted"]

    release(large)
    assert alerts(acme) == ["(balance.exhausted)"]


def test_a_shortfall_alerts_staff_and_not_the_tenant(acme):
    acme.top_up("2")
    first, second = hold(acme, 1), hold(acme, 1)

    charge(acme, first, 3)
    charge(acme, second, 3)

    assert alerts(None) == ["balance.shortfall"]
    assert alerts(acme) == ["balance.low", "balance.exhausted"]


def test_staff_can_list_the_pools_that_are_running_low(acme, rival):
    for company, spent in [(acme, 61), (rival, 60)]:
        company.top_up("100")
        spend(company, spent)

    with system_scope():
        assert [str(pool) for pool in pools_running_low()] == ["Acme"]
