"""From a file to a delivered campaign against the sandbox, with the workers killed midway."""

import itertools
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from benchmarks import payloads, traffic
from benchmarks.audience import Audience, import_audience, make_audience, quote_campaign
from benchmarks.bench import Bench, say
from benchmarks.figures import Figure, verify
from benchmarks.tenants import Company, connect_waba, open_company
from tests.support.sandbox import Sandbox

CONTACTS = 100_000
UNDELIVERABLE = {"webhook:131026": 0.02}
URGENT_MESSAGES = 5
WORKERS = ("dispatch", "settle", "events", "slow")

Json = dict[str, Any]


def measure(bench: Bench) -> Iterator[Figure]:
    sandbox = Sandbox(bench.meta_url)
    company, audience = _open_sender(bench, sandbox), make_audience(bench.scaled(CONTACTS))
    recipients = len(audience.countries)
    with bench.timed("Import", audience.rows) as importing:
        import_audience(bench, company, audience)
    yield Figure(f"Import of {audience.rows:,} rows", importing.seconds, "s")
    with bench.timed("Quotation", recipients) as quoting:
        quotation = quote_campaign(bench, company, audience)
    yield Figure(f"Quotation for {recipients:,} recipients", quoting.seconds, "s")

    path = f"/campaigns/{quotation['campaign']}"
    with bench.timed("Campaign", recipients) as sending:
        bench.api("POST", f"{path}/launch", key=company.key, json={})
        _await_leaving(bench, company, recipients // 4)
        urgent = traffic.pace(bench, company, URGENT_MESSAGES, per_second=10, priority="high")
        _await_leaving(bench, company, recipients // 2)
        verify("Still sending when killed", _left(bench, company) < recipients, True)
        for worker in WORKERS:
            bench.stack.kill(worker, with_children=True)
        say("  Killed the workers.")
        _await_leaving(bench, company, recipients + URGENT_MESSAGES)
    yield Figure("Launch to the last send, the restart included", sending.rate, "/s")

    campaign = _await_end(bench, sandbox, company, path)
    sends = list(_all_sends(sandbox))
    waits = traffic.waits(urgent, {send["to"].lstrip("+"): send["at"] for send in sends})
    yield Figure("Longest wait of a high-priority message", 1000 * max(waits), "ms", under=1000)
    yield Figure(
        "Recipients left without a message", _missed(sends, audience, campaign), "", under=1
    )
    expected = _verify_charge(sends, audience, quotation, campaign)
    traffic.verify_audit(bench)
    say(
        f"  Quoted {quotation['total']}, less undelivered or free {expected}: charged exactly that."
    )
    say("  Nobody got two messages, and the audit is clean.")


def _open_sender(bench: Bench, sandbox: Sandbox) -> Company:
    webhook_url = f"{bench.stack.url}/webhooks/meta/{payloads.APP_ID}"
    sandbox.add_app(payloads.APP_ID, payloads.APP_SECRET, webhook_url)
    sandbox.configure(faults=UNDELIVERABLE)
    number = {"throughput": "HIGH", "messaging_limit": "TIER_UNLIMITED"}
    account = sandbox.add_waba(
        app_id=payloads.APP_ID, access_token=payloads.TOKEN, numbers=[number]
    )
    company = open_company(bench, quota=None)
    bench.api("POST", "/admin/whatsapp/quota-tier", json={"tenant": str(company.id), "tier": 4})
    connect_waba(bench, company, waba_id=account.waba_id)
    return company


def _left(bench: Bench, company: Company) -> int:
    """How many messages the dispatcher has taken. The quota's count is cheap to read."""
    return bench.value("SELECT count FROM messaging_quota WHERE tenant_id = %s", company.id)


def _await_leaving(bench: Bench, company: Company, count: int) -> None:
    bench.wait_for("Messages that have left", lambda: min(_left(bench, company), count), count)


def _await_end(bench: Bench, sandbox: Sandbox, company: Company, path: str) -> Json:
    def progress() -> tuple[str, int, str]:
        status = bench.api("GET", path, key=company.key)["status"]
        webhooks = sandbox.call("stats")["webhooks"]["pending"]
        return status, webhooks, bench.api("GET", "/balance", key=company.key)["held"]

    bench.wait_for("Status, webhooks due, held", progress, ("completed", 0, "0.000000"), every=1)
    traffic.await_settled(bench)
    return bench.api("GET", path, key=company.key)


def _all_sends(sandbox: Sandbox) -> Iterator[Json]:
    for offset in itertools.count(0, 10_000):
        if not (page := sandbox.call("list_sends", offset=offset, limit=10_000)):
            return
        yield from page


def _missed(sends: list[Json], audience: Audience, campaign: Json) -> int:
    """A kill may catch a message just before it leaves. It must then be reported, not resent."""
    received = Counter(send["to"].lstrip("+") for send in sends)
    verify("People with two messages", sum(count > 1 for count in received.values()), 0)
    verify("People not in the file", len(received.keys() - audience.countries), URGENT_MESSAGES)
    missed = len(audience.countries.keys() - received)
    failures = {failure["code"]: failure["messages"] for failure in campaign["failures"]}
    verify("Messages reported as unconfirmed", failures.get("unconfirmed", 0), missed)
    return missed


def _verify_charge(
    sends: list[Json], audience: Audience, quotation: Json, campaign: Json
) -> Decimal:
    prices = {
        item["country"]: Decimal(item["total"]) / item["recipients"] for item in quotation["items"]
    }
    billable = {
        send["to"].lstrip("+")
        for send in sends
        if send["delivered"] and send["pricing"]["type"] == "regular"
    }
    spared = sum(prices[audience.countries[to]] for to in audience.countries.keys() - billable)
    expected = Decimal(quotation["total"]) - spared
    verify("The campaign's charge", Decimal(campaign["charged"]), expected)
    return expected
