"""Random histories, each checked step by step against a model that counts single coins."""

import os
import random
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from apps.core.errors import ServiceError
from apps.core.scope import system_scope
from apps.ledger.models import Entry
from apps.pools import funding, refunds, terms
from apps.pools.selectors import get_pool
from apps.tenants.audit import SYSTEM
from tests.support.books import charge, hold, release


class Model:
    def __init__(self):
        self.monthly = self.allowance = self.spent = self.top_up = self.limit = self.cycle = 0
        self.debts = []  # the serial of each coin owed, oldest first
        self.holds = {}
        self.coins = {}  # by message: (account, cycle, serial) for each coin of its price
        self.revisions = Counter()
        self.lapsed = Counter()  # by message: coins given back to an allowance that had closed
        self.refunded = set()
        self.serial = 0

    @property
    def available(self):
        funds = self.allowance + self.top_up - len(self.debts)
        return funds + self.limit - sum(self.holds.values())

    def credit(self, amount):
        self.top_up += max(0, amount - len(self.debts))
        del self.debts[:amount]

    def reprice(self, message, price):
        self.holds.pop(message, None)
        coins = self.coins.setdefault(message, [])
        while message not in self.refunded and len(coins) < price:
            self.serial += 1
            coins.append((self.take_coin(), self.cycle, self.serial))
        order = ["allowance", "top_up", "postpaid", "shortfall"]
        coins.sort(key=lambda coin: (order.index(coin[0]), coin[2]))
        while len(coins) > price:
            account, cycle, serial = coins.pop()
            self.return_coin(account, cycle, serial)
            self.lapsed[message] += account == "allowance" and cycle != self.cycle
        return self.lapsed[message] + sum(account != "shortfall" for account, _, _ in coins)

    def take_coin(self):
        if self.available <= 0:
            return "shortfall"
        if self.allowance:
            self.allowance, self.spent = self.allowance - 1, self.spent + 1
            return "allowance"
        if self.top_up:
            self.top_up -= 1
            return "top_up"
        self.debts.append(self.serial)
        return "postpaid"

    def return_coin(self, account, cycle, serial):
        if account == "allowance" and cycle == self.cycle:
            self.allowance, self.spent = self.allowance + 1, self.spent - 1
        elif serial in self.debts:
            self.debts.remove(serial)
        elif account in ("top_up", "postpaid"):
            self.top_up += 1


class History:
    """Does each thing to both the product and the model."""

    def __init__(self, company, seed, clock):
        self.company, self.clock = company, clock
        self.dice, self.model, self.messages = random.Random(seed), Model(), []

    def call(self, service, **arguments):
        with system_scope():
            tenant_id = self.company.tenant.id
            return service(tenant_id=tenant_id, actor=SYSTEM, now=timezone.now(), **arguments)

    def top_up(self):
        amount = self.dice.randint(1, 12)
        self.call(funding.top_up, amount=Decimal(amount), reference=str(self.dice.random()))
        self.model.credit(amount)

    def change_terms(self):
        model, monthly, limit = self.model, self.dice.randint(0, 15), self.dice.randint(0, 60)
        self.call(
            terms.change_terms, monthly_allowance=Decimal(monthly), postpaid_limit=Decimal(limit)
        )
        if monthly != model.monthly:
            model.allowance = max(0, monthly - model.spent)
        model.monthly, model.limit = monthly, limit

    def send(self):
        amount = self.dice.randint(1, 8)
        message = hold(self.company, amount)
        assert (message is not None) == (amount <= self.model.available)
        if message:
            self.model.holds[message] = amount
            self.messages.append(message)

    def fail(self):
        message = self.recent()
        release(message)
        self.model.holds.pop(message, None)

    def deliver(self):
        message, price = self.recent(), self.dice.randint(0, 12)
        paid = charge(self.company, message, price, self.model.revisions[message])
        assert paid == self.model.reprice(message, price)
        assert paid == charge(self.company, message, 99, self.model.revisions[message])
        self.model.revisions[message] += 1

    def refund(self):
        message = self.recent()
        with system_scope():
            entry = Entry.objects.filter(message_id=message).first()
        if self.model.coins.get(message):
            self.call(refunds.refund, entry_id=entry.id, reason="Goodwill")
            self.model.reprice(message, 0)
            self.model.refunded.add(message)
        elif entry:
            with pytest.raises(ServiceError, match="already"):
                self.call(refunds.refund, entry_id=entry.id, reason="Again")

    def next_month(self):
        self.clock.move_to((timezone.now() + timedelta(days=31)).replace(day=5))
        self.model.cycle += 1
        self.model.allowance, self.model.spent = self.model.monthly, 0

    def recent(self):
        return self.dice.choice(self.messages[-6:])


FIRST_SEED = int(os.environ.get("LONG_RUN_SEED", 0))


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + (40 if FIRST_SEED else 4)))
def test_any_history_leaves_the_pool_as_the_model_has_it(open_company, time_machine, seed):
    time_machine.move_to(timezone.now().replace(day=5))
    history = History(open_company("Acme"), seed, time_machine)
    model = history.model
    while not history.messages:
        history.change_terms()
        history.send()
    steps = {"send": 8, "deliver": 10, "top_up": 4, "fail": 2, "refund": 2, "change_terms": 2}
    steps["next_month"] = 1

    for step in history.dice.choices(list(steps), list(steps.values()), k=120):
        getattr(history, step)()
        with system_scope():
            pool = get_pool(tenant_id=history.company.tenant.id, now=timezone.now())
        assert (pool.allowance, pool.top_up, pool.postpaid_used, pool.available) == (
            model.allowance,
            model.top_up,
            len(model.debts),
            model.available,
        ), step
