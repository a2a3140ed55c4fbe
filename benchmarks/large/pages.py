"""How long the dashboard, the admin and the API take to answer the largest tenant and staff."""

import time
from collections.abc import Iterator
from statistics import median

from django.conf import settings
from django.contrib import admin
from django.test import Client
from django.urls import reverse

from apps.core import navigation
from apps.core.scope import system_scope
from apps.tenants.audit import SYSTEM
from apps.tenants.models import User
from apps.tenants.permissions import Permission, Role
from apps.tenants.team import add_member
from benchmarks import traffic
from benchmarks.bench import Bench
from benchmarks.figures import Figure, percentile, verify
from benchmarks.tenants import Company
from tests.support.accounts import staff_client

VISITS = 7
SENDS = 20
PAGE_CEILING_MS = 300


class Visitor:
    """Signed in as the tenant's owner, and as a superuser."""

    def __init__(self, bench: Bench, company: Company) -> None:
        self._bench, self._company = bench, company
        owner = Client()
        with system_scope():
            user = User.objects.create_verified_user(f"owner-{company.id}@example.com", None)
            add_member(tenant_id=company.id, user=user, role=Role.OWNER, actor=SYSTEM)
            owner.force_login(user)
            staff = staff_client(f"staff-{company.id}@example.com", is_superuser=True)
        self._owner, self._staff = _session_of(owner), _session_of(staff)
        self._api = {"Authorization": f"Bearer {company.key}"}

    def visit_all(self) -> Iterator[Figure]:
        balance = percentile(self._milliseconds("/api/v1/balance", self._api, 100), 95)
        yield Figure("`GET /balance`, p95", balance, "ms", under=50)
        for paths, headers in (
            (["/api/v1/messages", "/api/v1/ledger", "/api/v1/contacts"], self._api),
            (_dashboard_paths(), self._owner),
            (_admin_paths(), self._staff),
        ):
            for path in paths:
                yield self._page(f"`{path}`", path, headers)
        for name, table, url_name in (
            ("A message's page", "messaging_message", "messaging-message"),
            ("A contact's page", "contacts_contact", "contacts-contact"),
        ):
            query = f"SELECT id FROM {table} WHERE tenant_id = %s ORDER BY id LIMIT 1"
            id = self._bench.value(query, self._company.id)
            yield self._page(name, reverse(url_name, args=[id]), self._owner)

    def send(self) -> Figure:
        """The rows use new tenants, and would miss a cost that grows with a tenant's own rows."""
        self._bench.stub("reset", statuses=True)
        replies = traffic.pace(self._bench, self._company, SENDS, per_second=10)
        traffic.await_whole_life(self._bench, SENDS)
        taken = median(reply.seconds for reply in replies)
        return Figure("`POST /messages` by the largest tenant", 1000 * taken, "ms")

    def _page(self, name: str, path: str, headers: dict[str, str]) -> Figure:
        taken = self._milliseconds(path, headers, VISITS)
        return Figure(name, median(taken), "ms", under=PAGE_CEILING_MS)

    def _milliseconds(self, path: str, headers: dict[str, str], times: int) -> list[float]:
        """After one more request, untimed, in which the server may compile templates."""
        http, url, taken = self._bench.stack.http, self._bench.stack.url + path, []
        for _ in range(times + 1):
            started = time.perf_counter()
            response = http.get(url, headers=headers, allow_redirects=False, timeout=120)
            taken.append(1000 * (time.perf_counter() - started))
            verify(f"The answer to {path}", response.status_code, 200)
        return taken[1:]


def _session_of(client: Client) -> dict[str, str]:
    name = settings.SESSION_COOKIE_NAME
    return {"Cookie": f"{name}={client.cookies[name].value}"}


def _dashboard_paths() -> list[str]:
    sidebar = navigation.sections_for(list(Permission))
    filtered = [f"{reverse('messaging-log')}?{query}" for query in ("errors=on", "status=sent")]
    return [*(entry.url for _, entries in sidebar for entry in entries), *filtered]


def _admin_paths() -> list[str]:
    models = (model._meta for model in admin.site._registry)
    lists = (reverse(f"admin:{meta.app_label}_{meta.model_name}_changelist") for meta in models)
    return [reverse("admin:index"), *sorted(lists)]
