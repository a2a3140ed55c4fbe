"""Every route, with no key, with each scope, and with another tenant's ids. See routes.txt."""

import json
import re
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.urls import get_resolver

from apps.core import outside
from apps.core.api.errors import unknown_route
from apps.gateway.views.base import unknown_path
from tests.support.api import Api
from tests.support.sandbox import PNG

SCOPES = ("send", "read", "manage")
# A key cannot hand out more than it has, so the examples of these need every scope.
GRANTS = re.compile(r"POST /api/v1/(api-keys|invitations)|PATCH /api/v1/members")


def read_table():
    table = {}
    for line in Path(__file__).with_name("routes.txt").read_text().splitlines()[1:]:
        path, *cells = line.split()
        path = path if path.startswith("/graph/") else f"/api/v1{path}"
        table |= {(method, path): need for method, need in (cell.split(":") for cell in cells)}
    return table


def discover(patterns, prefix="/"):
    for pattern in patterns:
        route = prefix + str(pattern.pattern).lstrip("^")
        if hasattr(pattern, "url_patterns"):
            yield from discover(pattern.url_patterns, route)
        elif route.startswith(("/api/", "/graph/")):
            if (view := pattern.callback) in (unknown_route, unknown_path):
                continue
            methods = view.cls().allowed_methods if hasattr(view, "cls") else ["GET"]
            path = re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", route)
            yield from ((method, path) for method in methods if method != "HEAD")


class Attempt:
    """A route's own example, aimed at real ids. Whatever it changes is rolled back."""

    def __init__(self, method, path, openapi, belongings):
        operation = openapi["paths"].get(path, {}).get(method.lower(), {})
        self.method, self.path = method, path
        self.content = operation.get("requestBody", {}).get("content", {})
        self.values = belongings.values_for(method, path)

    def by(self, key):
        api, url = Api(key, root=""), self.path.format(**self.values)
        with transaction.atomic():
            if "multipart/form-data" in self.content:
                response = api.upload(url, {"file": SimpleUploadedFile("a.png", PNG)})
            elif body := self.content.get("application/json"):
                example = next(iter(body["examples"].values()))["value"]
                response = api.request(self.method.lower(), url, json.dumps(example))
            else:
                response = api.request(self.method.lower(), url, "")
            body = b"".join(response) if response.streaming else response.content
            transaction.set_rollback(True)
        self.text = body.decode(errors="replace")
        if '"error_subcode":33' in self.text:
            return 404
        return response.status_code


def test_the_table_has_every_route_and_no_other():
    assert set(discover(get_resolver().url_patterns)) == set(read_table())


class WithoutTheTestsTransaction:
    """The connection as a view sees it, less the transaction in which each attempt is undone."""

    @property
    def in_atomic_block(self):
        return len(connection.atomic_blocks) > 1

    def close(self):
        pass


@pytest.fixture(autouse=True)
def only_a_views_own_transaction_counts(monkeypatch):
    monkeypatch.setattr(outside, "connection", WithoutTheTestsTransaction())


def test_a_route_opens_to_its_scope_alone_and_never_to_another_tenant(
    belongings, openapi, acme, rival, staff
):
    rivals = {scope: rival.new_api(scopes=[scope]).key for scope in SCOPES}
    owners = {scope: acme.new_api(scopes=[scope]).key for scope in SCOPES} | {"staff": staff.key}
    faults = []

    for (method, path), need in read_table().items():
        attempt = Attempt(method, path, openapi, belongings)
        has_ids = bool(attempt.values.keys() - {"version", "app_id"})
        if need == "anyone":
            assert attempt.by(None) == 200
            continue
        expected = {"no key": (None, 401)}
        expected |= {name: (key, 403) for name, key in owners.items() if name != need}
        if has_ids and need != "staff":
            expected["another tenant"] = (rivals[need], 404)
        for name, (key, status) in expected.items():
            if (got := attempt.by(key)) != status:
                faults.append(f"{method} {path}, {name}: {got} instead of {status}")

        if need == "user":  # No key opens it. tests/tenants/test_app_tokens.py brings a token.
            continue
        if need != "staff" and not has_ids:
            attempt.by(rivals[need])
            if shown := [kind for kind, id in belongings.ids.items() if id in attempt.text]:
                faults.append(f"{method} {path} shows another tenant's {shown}")
        # This proves that the ids above were real, and that the scope is enough.
        status = attempt.by(acme.api.key if GRANTS.match(f"{method} {path}") else owners[need])
        if status in (401, 403) or status >= 500 or (status == 404 and need != "staff"):
            faults.append(f"{method} {path}, its owner: {status} {attempt.text[:200]}")

    assert faults == []
