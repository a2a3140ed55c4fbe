"""What Meta can do to us, and an operator who mends what needs a hand."""

import csv
import time
from collections.abc import Iterator

from apps.local.programs import PROJECT_ROOT
from benchmarks.chaos.customers import TEMPLATES, Customer, connect
from benchmarks.chaos.trial import Fault, Round, Trial

_OUTAGE_SECONDS = 5

# The sandbox's settings throughout a run.
BAD_WEATHER = {
    "latency_ms": 50,
    "webhook_delay_ms": 200,
    "duplicates": 0.2,
    "reorder": True,
    "free_service_messages": 100,
    "faults": {
        "lost_response": 0.02,
        "lost_response_no_status": 0.003,
        "empty_5xx": 0.003,
        "empty_5xx_delivered": 0.005,
        "never_delivered": 0.003,
        "no_status": 0.003,
        "response:2": 0.02,
        "response:130429": 0.003,
        "response:131009": 0.005,
        "webhook:131000": 0.01,
        "webhook:131026": 0.01,
        "read": 0.1,
        "read_without_delivered": 0.02,
        "delivered_without_pricing": 0.01,
        "delivered_and_failed": 0.01,
    },
}


def throw_every_error(trial: Trial, current: Round) -> None:
    """Each tenant meets each error once in a response, and once in a status."""
    sandbox, wanted = trial.site.sandbox, set()
    trial.load(0.3)
    for customer in trial.customers:
        orders = []
        for outcome, once, template in _errors():
            to = sandbox.magic(outcome, once=once)
            orders.append(trial.traffic.order(customer, to=to, template=template))
            wanted.add((customer.account.number_id, to))
        trial.traffic.submit(orders)
        trial.traffic.await_answers()
    trial.traffic.release(len(wanted))

    def all_were_met() -> bool:
        return wanted <= {(each["number_id"], each["to"]) for each in sandbox.sends()}

    mended = _mend_until_drained(trial)
    trial.wait("every error to be met", all_were_met)
    current.note = f"{len(wanted)} errors thrown, {mended} repairs"


def _errors() -> Iterator[tuple[str, bool, str]]:
    """An outcome, whether only the first try meets it, and the template to send."""
    steady, *spare = (each["name"] for each in TEMPLATES)
    with (PROJECT_ROOT / "apps/whatsapp/data/errors.csv").open(encoding="utf-8") as file:
        rules = list(csv.DictReader(file))
    for rule in rules:
        for route in ("response", "webhook"):
            outcome = f"{route}:{rule['code'].partition('-')[0]}"
            # A paused template would keep the other errors' messages from ever reaching Meta.
            yield outcome, True, spare.pop() if rule["action"] == "pause_template" else steady
            if rule["action"] == "retry":
                yield outcome, False, steady


def go_down(trial: Trial, current: Round) -> None:
    trial.load()
    before = trial.site.sandbox.stats()["received"]
    trial.site.sandbox.configure(outage=True)
    trial.traffic.release(50)
    time.sleep(_OUTAGE_SECONDS)
    trial.site.sandbox.configure(outage=False)
    tried = trial.site.sandbox.stats()["received"] - before
    current.note = f"{tried} requests in {_OUTAGE_SECONDS} s"


def expire_tokens(trial: Trial, current: Round) -> None:
    trial.load()
    for customer in trial.customers:
        trial.site.sandbox.expire_tokens(customer.account.waba_id)
        trial.traffic.submit([trial.traffic.order(customer, template=TEMPLATES[0]["name"])])
    trial.traffic.await_answers()
    current.note = f"{_mend_until_drained(trial)} repairs"


def _mend_until_drained(trial: Trial) -> int:
    """Returns how many repairs it took."""
    site, repairs = trial.site, []
    busy = """
        SELECT FROM messaging_queueentry
        UNION ALL SELECT FROM messaging_message WHERE status = 'accepted'
        UNION ALL SELECT FROM webhooks_notification WHERE pending LIMIT 1"""

    def drained() -> bool:
        # Looked at first, so that a pause caused by the very last status is still mended.
        idle = not site.sandbox.stats()["webhooks"]["pending"] and not site.rows(busy)
        made = [repair for customer in trial.customers for repair in _mend(trial, customer)]
        repairs.extend(made)
        return idle and not made

    trial.traffic.await_answers()
    trial.wait("the queue to drain", drained, every_seconds=0.5)
    return len(repairs)


def _mend(trial: Trial, customer: Customer) -> Iterator[str]:
    site, account = trial.site, customer.account
    waba, number = f"/wabas/{account.waba_id}", f"/numbers/{account.number_id}"
    numbers = site.staff("GET", "/numbers")["results"]
    if pause := site.staff("GET", waba)["pause"]:
        if pause["reason"] == "token":
            connect(site, customer, site.sandbox.set_token(account.waba_id))
        else:
            site.staff("POST", f"{waba}/resume")
        yield "account"
    elif any(each["pause"] for each in numbers if each["waba_id"] == account.waba_id):
        site.staff("POST", f"{number}/resume")
        yield "number"
    elif any(each["status"] != "APPROVED" for each in site.listed("/templates", key=customer.key)):
        site.staff("POST", f"{waba}/sync")
        yield "template"


ALL = [
    Fault("every error", throw_every_error),
    Fault("outage", go_down),
    Fault("tokens expired", expire_tokens),
]
