import pytest
from django.test import Client

from apps.core import navigation
from apps.tenants.models import User
from apps.tenants.permissions import Permission
from tests.pages.catalogue import add_what_the_demo_lacks, dashboard_paths
from tests.support.api import Api
from tests.support.pages import AXE, serious_faults

PHONE, DESKTOP = {"width": 390, "height": 844}, {"width": 1280, "height": 900}


@pytest.mark.timeout(300)
def test_every_page_fits_a_phone_is_accessible_and_logs_no_error(browse, load_demo, receiver):
    demo, owner = load_demo(), Client()
    add_what_the_demo_lacks(Api(demo["api_key"]), webhook_url=receiver.url)
    owner.force_login(User.objects.get(email=demo["email"]))
    paths = list(dashboard_paths(owner, demo["tenant_id"]))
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
