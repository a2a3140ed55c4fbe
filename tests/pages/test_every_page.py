import re
from collections import Counter

import pytest
from django.contrib import admin
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from apps.core import navigation
from apps.tenants.models import User
from apps.tenants.permissions import Permission
from tests.pages.catalogue import add_what_the_demo_lacks, dashboard_paths
from tests.support.accounts import staff_client
from tests.support.api import Api
from tests.support.pages import AXE, serious_faults

PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 900}
ENTERING_A_SCOPE = ("SET LOCAL", "SAVEPOINT")
MOST_QUERIES, MOST_FOR_A_CONVERSATION, MOST_REPEATS = 17, 33, 3


@pytest.mark.timeout(300)
def test_every_page_of_the_demo(browse, load_demo, receiver, subtests):
    """One test, so that the demo is loaded once."""
    demo, owner = load_demo(), Client()
    add_what_the_demo_lacks(Api(demo["api_key"]), webhook_url=receiver.url)
    owner.force_login(User.objects.get(email=demo["email"]))
    paths = list(dashboard_paths(owner, demo["tenant_id"]))

    with subtests.test("queries"):
        check_no_page_or_admin_list_asks_once_for_each_row(owner, paths)
    with subtests.test("browser"):
        check_every_page_fits_a_phone_is_accessible_and_logs_no_error(browse, owner, paths)


def check_every_page_fits_a_phone_is_accessible_and_logs_no_error(browse, owner, paths):
    sidebar = navigation.sections_for(set(Permission))
    assert {entry.url for _, entries in sidebar for entry in entries} <= set(paths)
    page, faults = browse(owner), []
    page.on("console", lambda line: line.type == "error" and faults.append((page.url, line.text)))
    page.add_init_script(AXE)

    def measure(path):
        width = page.evaluate("document.documentElement.scrollWidth")
        return [f"is {width} px wide"] if width > PHONE["width"] else []

    def inspect(path):
        # Every page has the same sidebar, and a table's later rows are like its first.
        alike = ["tbody tr:nth-child(n+9)", *(["#sidebar"] if path != paths[0] else [])]
        return serious_faults(page, outside=alike)

    # Axe passes over what is hidden, and a phone hides the most.
    checks = [(DESKTOP, inspect), (PHONE, measure)]
    for path in paths:
        assert page.goto(path).ok, path
        for size, check in checks:
            if page.viewport_size != size:
                page.set_viewport_size(size)
            faults += [(path, fault) for fault in check(path)]
        # Resizing is slow, so the next page begins at this size.
        checks.reverse()

    assert faults == []


def shapes_of_queries(client, path):
    with CaptureQueriesContext(connection) as queries:
        assert client.get(path).status_code == 200, path
    # Entering a scope is not a query.
    asked = [each["sql"] for each in queries if not each["sql"].startswith(ENTERING_A_SCOPE)]
    return Counter(re.sub(r"'[^']*'|\d+", "", query) for query in asked)


def check_no_page_or_admin_list_asks_once_for_each_row(owner, paths):
    staff = staff_client("root@example.com", is_superuser=True)
    visits = dict.fromkeys(paths, owner)
    for meta in (model._meta for model in admin.site._registry):
        visits[reverse(f"admin:{meta.app_label}_{meta.model_name}_changelist")] = staff

    greedy = {}
    for path, client in visits.items():
        shapes = shapes_of_queries(client, path)
        most = MOST_FOR_A_CONVERSATION if path.startswith("/inbox/") else MOST_QUERIES
        if shapes.total() > most or max(shapes.values()) > MOST_REPEATS:
            greedy[path] = shapes.total(), shapes.most_common(1)

    assert greedy == {}
