"""Guarantees 1 and 2, against a model that shares no code with the product."""

import os
from dataclasses import dataclass, field
from decimal import Decimal

import hypothesis
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.support.messages import offer, phone, pricing, status

PRICES = {"marketing": Decimal("0.0118"), "utility": Decimal("0.0014"), "free": Decimal(0)}
TEMPLATES = {"marketing": "offer", "utility": "receipt"}
MOST_TRUSTED_FIRST = ["delivered", "read", "sent"]


@dataclass
class Letter:
    """What is true of one message follows from the set of things heard, not from their order."""

    message: dict
    category: str
    heard: set = field(default_factory=set)
    billed_as: dict = field(default_factory=dict)
    timed_out: bool = False
    estimated: bool = False
    hold_ended: bool = False
    # What its price was when last charged, and how much of that the funds covered.
    booked: Decimal = Decimal(0)
    paid: Decimal = Decimal(0)

    @property
    def arrived(self):
        return bool(self.heard & {"delivered", "read"})

    @property
    def statuses(self):
        if self.arrived:
            return {"read" if "read" in self.heard else "delivered"}
        ends = {"failed"} & self.heard | ({"expired"} if self.timed_out else set())
        return ends or {"sent" if "sent" in self.heard else "accepted"}

    @property
    def price(self):
        said = [self.billed_as[name] for name in MOST_TRUSTED_FIRST if name in self.billed_as]
        if self.arrived and (said or self.estimated):
            return PRICES[said[0] if said else self.category]
        return None

    @property
    def held(self):
        return 0 if self.hold_ended else PRICES[self.category]


def test_no_overdraft_and_one_charge_whatever_meta_says_in_whatever_order(
    open_shop, open_company, later, settings
):
    # Short, so that no run reaches a new cycle and with it a new allowance.
    settings.MESSAGE_TTL_SECONDS = settings.PRICING_TIMEOUT_SECONDS = 600

    class Books(RuleBasedStateMachine):
        @initialize(limit=st.sampled_from(["0", "0.02"]), allowance=st.sampled_from(["0", "0.015"]))
        def open(self, limit, allowance):
            self.shop = open_shop(open_company("Acme"), funds="0.025")
            self.shop.company.set_pool(postpaid_limit=limit, monthly_allowance=allowance)
            self.limit, self.funds = Decimal(limit), Decimal("0.025") + Decimal(allowance)
            self.letters = []
            self.send("utility")

        @property
        def balance(self):
            return self.funds - sum(letter.paid for letter in self.letters)

        @property
        def available(self):
            return self.balance + self.limit - sum(letter.held for letter in self.letters)

        @rule(amount=st.sampled_from(["0.0014", "0.03"]))
        def top_up(self, amount):
            self.shop.company.top_up(amount)
            self.funds += Decimal(amount)

        @rule(category=st.sampled_from(list(TEMPLATES)))
        def send(self, category):
            body = offer(phone(len(self.letters)), name=TEMPLATES[category])
            if self.available < PRICES[category]:
                assert self.shop.api.post("/messages", body).status_code == 402
            else:
                self.letters.append(Letter(self.shop.dispatch(body), category))

        @rule(
            position=st.integers(0, 5),
            news=st.lists(
                st.tuples(
                    st.sampled_from(["delivered", "sent", "read", "failed"]),
                    st.sampled_from([*PRICES, None]),
                ),
                min_size=1,
                max_size=3,
            ),
        )
        def hear(self, position, news):
            letter = self.letters[position % len(self.letters)]
            statuses = []
            for name, billed_as in news:
                # A repeated status is the same status.
                if name not in letter.heard and name != "failed" and billed_as:
                    letter.billed_as[name] = billed_as
                letter.heard.add(name)
                fields = {"code": 100} if name == "failed" else {}
                if said := letter.billed_as.get(name):
                    free = pricing("service", "free_customer_service")
                    fields["pricing"] = free if said == "free" else pricing(said)
                statuses.append(status(letter.message, name, **fields))
            self.shop.report(*statuses)
            letter.hold_ended |= not letter.arrived and "failed" in letter.heard
            self.settle(letter)

        @precondition(lambda self: sum(e.arrived and e.price is None for e in self.letters) < 2)
        @rule()
        def outlive_every_timer(self):
            later(minutes=11)
            for letter in self.letters:
                letter.estimated = letter.arrived
                if not letter.arrived:
                    letter.timed_out = letter.hold_ended = True
            for letter in self.letters:
                self.settle(letter)

        def settle(self, letter):
            if letter.price is None:
                return
            letter.hold_ended = True
            if letter.price > letter.booked:
                letter.paid += min(letter.price - letter.booked, max(0, self.available))
            letter.paid, letter.booked = min(letter.paid, letter.price), letter.price

        @invariant()
        def the_product_agrees(self):
            balance = self.shop.company.balance()
            assert Decimal(balance["balance"]) == self.balance >= -self.limit
            assert Decimal(balance["available"]) == self.available >= 0
            shown = {message["id"]: message for message in self.shop.messages()}
            for letter in self.letters:
                message = shown[letter.message["id"]]
                assert message["status"] in letter.statuses
                assert Decimal(message["charged"]) == letter.paid
                assert Decimal(message["held"]) == letter.held

    runs = hypothesis.settings(max_examples=8, stateful_step_count=20)
    if seed := os.environ.get("LONG_RUN_SEED"):
        runs = hypothesis.settings(max_examples=100, stateful_step_count=40, derandomize=False)
        hypothesis.seed(int(seed))(Books)
    run_state_machine_as_test(Books, settings=runs)
