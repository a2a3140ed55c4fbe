from datetime import UTC, datetime
from decimal import Decimal

import time_machine

from tests.sandbox.business import Business, error_of, template_content

DIMENSIONS = "COUNTRY,PRICING_CATEGORY,PRICING_TYPE"


def points(business, granularity="DAILY", start=0):
    field = (
        f"pricing_analytics.start({start}).end(9999999999)"
        f".granularity({granularity}).dimensions({DIMENSIONS})"
    )
    answer = business.get(business.waba_id, fields=f"name,{field}").json()
    return [
        tuple(point.values()) for point in answer["pricing_analytics"]["data"][0]["data_points"]
    ]


def test_service_is_free_up_to_the_allowance_of_the_accounts_month(sandbox):
    business = Business(sandbox, timezone="Asia/Kolkata")
    sandbox.configure(free_service_messages=2)

    with time_machine.travel(datetime(2026, 11, 30, 18, 29, tzinfo=UTC), tick=False) as clock:
        sandbox.write_in(business.number_id, "Hello")
        for text in ("one", "two", "three"):
            business.say(text)
        clock.shift(60)
        business.say("December")

    assert [send["pricing"]["billable"] for send in sandbox.sends()] == [False, False, True, False]
    assert sandbox.sends()[0]["pricing"]["subtype"] == "free_tier"


def test_an_ad_click_makes_even_marketing_free(sandbox, business):
    sandbox.write_in(business.number_id, "Tell me more", referral={"source_type": "ad"})

    business.offer()

    assert business.statuses()[1]["pricing"]["type"] == "free_entry_point"
    assert points(business)[0][-3:] == ("FREE_ENTRY_POINT", 1, 0)


def test_analytics_count_each_delivery_once_on_the_accounts_day(sandbox):
    business = Business(sandbox, timezone="Asia/Kolkata")
    december = int(datetime(2026, 11, 30, 18, 30, tzinfo=UTC).timestamp())

    with time_machine.travel(december - 1, tick=False) as clock:
        for outcome in ("read", "delivered_and_failed", "never_delivered", "webhook:131026"):
            business.offer(sandbox.magic(outcome))
        Business(sandbox).offer()
        clock.shift(1)
        business.send("template", template_content("order_update", "7"), "+447700900123")

    assert points(business) == [
        (december - 86_400, december, "IN", "MARKETING", "REGULAR", 2, 0.0236),
        (december, december + 86_400, "GB", "UTILITY", "REGULAR", 1, 0.022),
    ]
    assert points(business, "MONTHLY", start=december) == [
        (december, december + 31 * 86_400, "GB", "UTILITY", "REGULAR", 1, 0.022)
    ]


@time_machine.travel(1_800_000_000, tick=False)
def test_rates_can_be_set_and_a_discrepancy_planted(sandbox, business):
    sandbox.set_rates("IN", marketing="0.5")
    business.offer()

    sandbox.plant_usage(
        business.number_id, country="IN", category="marketing", volume=3, cost=Decimal("0.25")
    )

    assert points(business)[0][-2:] == (4, 0.75)


def test_analytics_need_a_period(business):
    assert error_of(business.get(business.waba_id, fields="pricing_analytics")) == (400, 100)
