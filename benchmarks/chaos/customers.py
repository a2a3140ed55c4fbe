"""Three tenants on different terms, and what each owes for a message, worked out apart."""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from benchmarks.chaos.installation import Installation
from tests.support.sandbox import APP_ID, APP_SECRET, Account, template

# Meta's list rates in USD: marketing, and every other category.
RATES = {"IN": ("0.0118", "0.0014"), "BR": ("0.0625", "0.0068"), "DE": ("0.1365", "0.0550")}
PREFIXES = ("+9198765", "+55119876", "+49151234")
# Small enough that charges run through all three buckets.
ALLOWANCE, TOP_UP, POSTPAID_LIMIT = Decimal("1.00"), Decimal("2.00"), Decimal("100000.00")

TEMPLATES = [
    template(f"notice_{place}", "Your reference is {{1}}. Thank you.", category=category)
    for place, category in enumerate(["MARKETING", "UTILITY"] * 4)
]
# They have written in, so they can be sent free-form text.
CORRESPONDENTS = [f"+91987660000{digit}" for digit in range(10)]


@dataclass(eq=False)
class Customer:
    name: str
    percent: Decimal
    flat: Decimal
    shared: bool = False
    pays_meta: bool = False
    # Known once it is opened.
    id: str = ""
    key: str = ""
    account: Account | None = None

    def price(self, *, country: str, category: str, billable: bool) -> Decimal:
        rate = Decimal(RATES[country][category != "marketing"] if billable else 0)
        fee = rate * self.percent / 100 + self.flat
        total = fee if self.pays_meta else rate + fee
        return total.quantize(Decimal("0.000001"), ROUND_HALF_UP)


def open_customers(site: Installation) -> list[Customer]:
    site.sandbox.add_app(webhook_url=f"{site.stack.url}/webhooks/meta/{APP_ID}")
    app = {"app_id": APP_ID, "app_secret": APP_SECRET, "verify_token": "verify-token"}
    site.staff("POST", "/meta-apps", app)
    customers = [
        Customer("Dedicated", Decimal("12.25"), Decimal("0.0005")),
        Customer("Pays Meta itself", Decimal("5"), Decimal("0.001"), pays_meta=True),
        Customer("Shared", Decimal("33.33"), Decimal("0"), shared=True),
    ]
    for customer in customers:
        _open(site, customer)
    site.sandbox.wait_for_webhooks(timeout_seconds=60)
    return customers


def connect(site: Installation, customer: Customer, token: str) -> None:
    waba = {
        "waba_id": customer.account.waba_id,
        "app_id": APP_ID,
        "access_token": token,
        "tenant": None if customer.shared else customer.id,
        "meta_billed_to": "tenant" if customer.pays_meta else "platform",
    }
    site.staff("POST", "/wabas", waba)


def _open(site: Installation, customer: Customer) -> None:
    plan = "shared" if customer.shared else "dedicated"
    customer.id = site.staff("POST", "/tenants", {"name": customer.name, "plan": plan})["id"]
    path = f"/tenants/{customer.id}"
    customer.key = site.staff("POST", f"{path}/api-keys", {"name": "Chaos"})["key"]
    site.staff("POST", f"{path}/top-ups", {"amount": str(TOP_UP), "reference": customer.name})
    terms = {"monthly_allowance": str(ALLOWANCE), "postpaid_limit": str(POSTPAID_LIMIT)}
    site.staff("PATCH", f"{path}/pool", terms)
    fee = {"tenant": customer.id, "percent": str(customer.percent), "flat": str(customer.flat)}
    site.staff("POST", "/fee-rules", fee)

    number = {"throughput": "HIGH", "messaging_limit": "TIER_UNLIMITED"}
    customer.account = site.sandbox.add_waba(templates=TEMPLATES, numbers=[number])
    connect(site, customer, customer.account.access_token)
    for phone in [] if customer.shared else CORRESPONDENTS:
        site.sandbox.write_in(customer.account.number_id, "Hello", phone=phone)
