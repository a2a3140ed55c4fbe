"""The permission table, and every page held against it."""

import re
from uuid import uuid4

import pytest
from django.test import Client

from apps.core import navigation
from apps.tenants.permissions import Permission, Role, permissions_of_role, permissions_of_scopes
from config.urls import collect

EVERYTHING = "read send campaigns contacts templates export_billing keys administer"
ROLES = {
    "owner": EVERYTHING,
    "admin": EVERYTHING,
    "supervisor": "read send campaigns contacts templates",
    "agent": "read send",
    "member": "read",
}
SCOPES = {
    "send": "send",
    "read": "read export_billing",
    "manage": "campaigns contacts templates keys administer",
}
# Routes that belong to no tenant, and guard themselves.
NOT_PAGES = ("accounts/", "admin/", "auth/", "companies/", "graph/", "join/", "webhooks/")
PUBLIC = {"healthz", "readyz", "metrics"}


def routes(patterns=None, prefix=""):
    for pattern in collect("site_patterns") if patterns is None else patterns:
        route = prefix + str(pattern.pattern).lstrip("^")
        if route.startswith(NOT_PAGES) or route in PUBLIC:
            continue
        if hasattr(pattern, "url_patterns"):
            yield from routes(pattern.url_patterns, route)
        else:
            yield route, pattern.callback


def pages():
    for route, view in routes():
        if hasattr(view, "permission"):
            path = re.sub(r"<uuid:\w+>", str(uuid4()), route)
            yield "/" + re.sub(r"<[\w:]+>", "1", path), view


def test_roles_and_scopes_give_what_the_manual_says():
    assert {role: permissions_of_role(role) for role in Role.values} == {
        role: set(granted.split()) for role, granted in ROLES.items()
    }
    for scope, granted in SCOPES.items():
        assert permissions_of_scopes([scope]) == set(granted.split())


def test_every_page_declares_its_permission():
    assert [route for route, view in routes() if not hasattr(view, "permission")] == []


def test_every_page_asks_a_visitor_to_sign_in(db):
    client = Client()
    for path, _ in pages():
        answer = client.get(path)
        assert answer.status_code == 405 or answer.url.startswith("/accounts/login/"), path


@pytest.mark.parametrize("role", ["admin", "supervisor", "agent", "member"])
def test_a_role_opens_exactly_the_pages_that_it_may(acme, role):
    client, granted = acme.dashboard(role), set(ROLES[role].split())

    for path, view in pages():
        status = client.get(path).status_code
        assert status < 500, path
        assert status == 405 or (status != 403) == (view.permission in granted), path
        if not {view.permission, view.to_change or view.permission} <= granted:
            assert client.post(path).status_code in (403, 405), path


def test_the_sidebar_offers_each_page_under_the_pages_own_permission():
    needed = {path: view.permission for path, view in pages()}

    for _, entries in navigation.sections_for(set(Permission)):
        for entry in entries:
            assert needed.get(entry.url, Permission.READ) == entry.permission, entry.url
