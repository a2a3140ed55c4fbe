"""How long the dashboard, the admin and the API take to answer tenants and staff."""

import time
from collections.abc import Mapping
from datetime import timedelta
from typing import Any
from urllib.parse import quote

from django.conf import settings
from django.contrib import admin
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from apps.core import crypto, navigation
from apps.core.ids import first_id_at
from apps.core.scope import system_scope
from apps.tenants.audit import SYSTEM
from apps.tenants.models import User
from apps.tenants.permissions import Permission, Role
from apps.tenants.team import add_member
from benchmarks.bench import Bench
from benchmarks.figures import percentile, verify
from benchmarks.large.specimens import Specimens
from benchmarks.tenants import Company
from tests.support.accounts import staff_client

ROUNDS = 7

# Besides the sidebar's pages and the admin's lists. A filter that matches nothing is the hardest.
_API = """
messages  messages?cursor={cursor}  messages?status=failed  messages?status=sent
messages?direction=inbound  messages?campaign={campaign}  messages?contact={contact}
messages?waba_id={waba_id}  messages?source=gateway  messages/{message}/details
ledger  ledger?cursor={cursor}  ledger?kind=top_up  ledger?bucket=postpaid
contacts  contacts?label=customers  contacts?q=nobody
conversations  conversations?unread=true  campaigns  limits
reports/summary  reports/usage  reports/usage?since={day}&until={day}  reports/campaigns
reports/usage?category=utility  reports/usage?campaign={campaign}
"""
_DASHBOARD = """
messages?cursor={cursor}  messages?errors=on  messages?status=accepted  messages?source=inbox
messages?q=%2B919876000000  messages/{message}  inbox?show=unread  inbox?show=mine
inbox?show=closed  inbox?q=%2B919876000000  inbox/{conversation}  contacts?q=%2B919876000000
contacts/{contact}  contacts/history  contacts/history?action=deleted  contacts/labels
campaigns/{campaign}  usage?cursor={cursor}  usage?since={day}&until={day}  usage/campaigns
billing?bucket=allowance  billing?q=nothing  billing?since={day}&until={day}
developers/requests?outcome=failed  developers/webhooks/deliveries
developers/webhooks/deliveries?status=dead  developers/webhooks/deliveries?type=balance.low
"""
# Its own rows stay the same, so these show what its neighbours' cost it.
_SMALL = """
messages  messages?status=read  messages?errors=on  inbox?show=all  contacts  contacts/history
usage  billing  developers/requests
"""
_ADMIN = """
messaging/message/?q={tenant}  messaging/message/?status__exact=unknown
messaging/message/?source__exact=inbox  messaging/message/{message}/change/
ledger/entry/?kind__exact=refund  ledger/entry/?q={message}  ledger/entry/?q=nothing
tenants/tenant/?q=nothing  tenants/tenant/{tenant}/change/  pools/pool/{tenant}/change/
reports/tenantusage/{tenant}/change/
"""
_STAFF_API = "tenants  whatsapp/quota-usage  whatsapp/quota-usage?tenant={tenant}  wabas"
_WORD_SEARCHES = """
contacts?q=nobody  messages?q=nobody  inbox?q=nobody  developers/requests?q=nothing
contacts?q={name}  messages?q={name}  inbox?q={name}
contacts?q=customer  messages?q=customer  inbox?q=customer
"""

# Each visit's milliseconds, by group and path.
Times = dict[str, dict[str, list[float]]]


class Visitor:
    """Signed in as the owners of the largest tenant and of a small one, and as a superuser."""

    def __init__(self, bench: Bench, specimens: Specimens, giant: Company, small: Company) -> None:
        self._bench, self._specimens = bench, specimens
        self._api, owner = _bearer(giant.key), _owner_of(giant)
        with system_scope():
            staff = staff_client(f"staff-{giant.id}@example.com", is_superuser=True)
        self._groups = {
            "API": (_under("/api/v1/", _API), self._api),
            "Dashboard": ([*_sidebar(), *_under("/", _DASHBOARD)], owner),
            "A small tenant's dashboard": (_under("/", _SMALL), _owner_of(small)),
            "Admin": ([*_admin_lists(), *_under("/admin/", _ADMIN)], _session_of(staff)),
            "Staff API": (_under("/api/v1/admin/", _STAFF_API), _bearer(bench.stack.staff_key)),
            "Words that none, one or all have": (_under("/", _WORD_SEARCHES), owner),
        }

    def balance_p95(self) -> float:
        return percentile([self._visit("/api/v1/balance", self._api) for _ in range(300)][100:], 95)

    def visit_all(self) -> Times:
        """Every page once a round, so that a busy moment spoils one visit and not one page.

        The first round is not counted: in it the server compiles templates and connects.
        """
        subjects = self._subjects()
        rounds = [
            {
                (group, path): self._visit(path.format(**subjects), headers)
                for group, (paths, headers) in self._groups.items()
                for path in paths
            }
            for _ in range(1 + self._bench.scaled(ROUNDS))
        ]
        return {
            group: {path: [each[group, path] for each in rounds[1:]] for path in paths}
            for group, (paths, _) in self._groups.items()
        }

    def _subjects(self) -> dict[str, object]:
        """What the paths ask for. It lies three weeks back, far from the head of any index."""
        tenant, then = self._specimens.tenant, timezone.now() - timedelta(weeks=3)

        def before(table: str, column: str = "id") -> Any:
            query = f"SELECT {column} FROM {table} WHERE tenant_id = %s ORDER BY id > %s, id DESC"
            return self._bench.value(f"{query} LIMIT 1", tenant, first_id_at(then))

        return {
            "tenant": tenant,
            "day": then.date(),
            "cursor": first_id_at(then).hex,
            "waba_id": before("whatsapp_waba", "meta_id"),
            "message": before("messaging_message"),
            "contact": before("contacts_contact"),
            "name": quote(crypto.decrypt(before("contacts_contact", "name"))),
            "campaign": before("campaigns_campaign"),
            "conversation": before("messaging_conversation"),
        }

    def _visit(self, path: str, headers: Mapping[str, str]) -> float:
        stack, started = self._bench.stack, time.perf_counter()
        response = stack.http.get(
            stack.url + path, headers=headers, allow_redirects=False, timeout=120
        )
        taken = 1000 * (time.perf_counter() - started)
        verify(f"The answer to {path}", response.status_code, 200)
        return taken


def _under(prefix: str, paths: str) -> list[str]:
    return [prefix + path for path in paths.split()]


def _bearer(key: str) -> dict[str, str]:
    return {"Authorization": f"Bearer {key}"}


@system_scope()
def _owner_of(company: Company) -> dict[str, str]:
    user, client = User.objects.create_verified_user(f"{company.id}@example.com", None), Client()
    add_member(tenant_id=company.id, user=user, role=Role.OWNER, actor=SYSTEM)
    client.force_login(user)
    return _session_of(client)


def _session_of(client: Client) -> dict[str, str]:
    name = settings.SESSION_COOKIE_NAME
    return {"Cookie": f"{name}={client.cookies[name].value}"}


def _sidebar() -> list[str]:
    sections = navigation.sections_for(list(Permission))
    return [entry.url for _, entries in sections for entry in entries]


def _admin_lists() -> list[str]:
    models = (model._meta for model in admin.site._registry)
    lists = (reverse(f"admin:{meta.app_label}_{meta.model_name}_changelist") for meta in models)
    return [reverse("admin:index"), *sorted(lists)]
