import re

from apps.reports.usage.compaction import compact_deltas
from tests.support.messages import offer, phone, status


def steps_done(client):
    page = client.get("/").text
    return re.findall(r'<li class="done">.*?<strong>(?:<a [^>]*>)?([^<]+)', page, re.DOTALL)


def test_set_up_steps_tick_themselves_off(acme, meta, open_shop):
    client = acme.dashboard("member")
    assert steps_done(client) == []

    acme.top_up("5.00")
    assert steps_done(client) == ["Add funds"]

    meta.connect(acme, templates=[])
    assert steps_done(client) == ["Connect a number", "Add funds"]

    account = meta.connect(acme)
    assert steps_done(client) == ["Connect a number", "Add funds", "Get a template approved"]

    open_shop(acme, account=account).send(offer(**{"from": account.phone_number_id}))
    assert "Four steps" not in client.get("/").text


def test_overview_shows_funds_rates_spend_and_trouble(shop, meta, rival):
    shop.report(status(shop.dispatch(offer(phone(1))), "read"))
    shop.deliver(offer(meta.sandbox.magic("webhook:131026")))
    compact_deltas()
    shop.deliver(offer(phone(2)))
    shop.send(offer(phone(3)))

    page = shop.company.dashboard().get("/").text

    figures = re.findall(r'class="figure">([^<]+)', page)
    assert figures == ["$9.9646", "$9.9882", "$0.0236", "4", "50%", "50%", "$0.0118"]
    assert "1 message was not delivered" in page
    assert "Four steps" in rival.dashboard().get("/").text


def test_pages_show_the_last_known_balance_when_reading_it_times_out(acme, rival, db, settings):
    acme.top_up("12.50")
    client, newcomer = acme.dashboard(), rival.dashboard()
    assert "last known" not in client.get("/").text
    settings.BALANCE_TIMEOUT_SECONDS = 0.05

    with db.superuser.transaction():
        db.superuser.execute("LOCK TABLE pools_pool")
        pages = [client.get(path).text for path in ("/", "/billing")]
        unknown = newcomer.get("/").text

    for page in pages:
        assert "These are your last known figures" in page
        assert "$12.50" in page
    assert "Your balance took too long to read" in unknown
