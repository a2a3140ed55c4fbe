"""A tenant's pool and prices, driven as the sending and settling code drives them."""

from datetime import date
from decimal import Decimal
from uuid import UUID

from django.utils import timezone

from apps.core.ids import new_id
from apps.core.scope import system_scope
from apps.pools.charges import Charge, settle_charges
from apps.pools.holds import place_holds, release_holds
from apps.pricing.prices import PriceRequest

PORTFOLIO = UUID(int=1)


def hold(company, amount):
    """The id of a message for which this much is now held, or None if it was refused."""
    id = new_id()
    with company.scope():
        covered = place_holds(tenant_id=company.tenant.id, amounts={id: Decimal(amount)})
    return id if covered else None


def charge_for(company, message_id, amount, revision=0):
    return Charge(company.tenant.id, message_id, "1001", Decimal(amount), timezone.now(), revision)


def charge(company, message_id, amount, revision=0):
    """What the tenant has paid for the message afterwards."""
    with system_scope():
        paid = settle_charges(charges=[charge_for(company, message_id, amount, revision)])
    return paid[message_id]


def spend(company, amount):
    """Hold and charge one message, and give its id."""
    message_id = hold(company, amount)
    assert charge(company, message_id, amount) == Decimal(amount)
    return message_id


def release(*message_ids):
    with system_scope():
        release_holds(message_ids=message_ids)


def refund(company, message_id):
    """The staff API's answer to refunding a message."""
    entry = company.api.get("/ledger", message=message_id).json()["results"][-1]
    body = {"entry": entry["id"], "reason": "Goodwill"}
    return company.staff.post(f"/tenants/{company.id}/refunds", body)


def figures(company, *names):
    """Figures of the balance as numbers. By default the buckets: allowance, top-up, postpaid."""
    balance = company.balance()
    return tuple(
        Decimal(balance[name]) for name in names or ("allowance", "top_up", "postpaid_used")
    )


def journal(company, **filters):
    """(kind, source, destination, amount) of each entry, oldest first."""
    entries = company.api.get("/ledger", **filters).json()["results"]
    return [
        (entry["kind"], entry["source"], entry["destination"], Decimal(entry["amount"]))
        for entry in reversed(entries)
    ]


def price_request(company, category="marketing", market="India", **fields):
    fields = {
        "day": date(2026, 11, 5),
        "portfolio_id": PORTFOLIO,
        "tenant_pays_meta": False,
    } | fields
    return PriceRequest(company.tenant.id, market, category, **fields)
