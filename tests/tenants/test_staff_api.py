from datetime import timedelta
from io import StringIO

import pytest
import time_machine
from django.core.management import call_command
from django.utils import timezone

from tests.support.api import Api, ok, refusal
from tests.support.races import race


def test_a_key_from_the_command_opens_a_tenant(db):
    output = StringIO()
    call_command("create_staff_key", stdout=output, stderr=StringIO())
    staff = Api(output.getvalue().splitlines()[-1], root="/api/v1/admin")

    tenant = ok(staff.post("/tenants", {"name": "Acme"}))

    assert (tenant["name"], tenant["plan"]) == ("Acme", "dedicated")


def test_a_key_is_stored_only_as_its_hash(acme, db):
    rows = db.superuser.execute("SELECT key::text FROM tenants_apikey AS key").fetchall()

    assert len(rows) == 2
    assert acme.api.key[12:] not in str(rows)


def test_only_a_live_staff_key_is_let_in(acme):
    def attempt(key):
        return refusal(Api(key).get("/admin/tenants"))

    with time_machine.travel(timezone.now() - timedelta(hours=2)):
        expired = acme.new_api(expires_at=timezone.now() + timedelta(hours=1))

    assert attempt(None) == attempt("frs_wrong") == attempt(expired.key) == (401, "unauthorized")
    assert attempt(acme.api.key) == (403, "forbidden")


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ({}, "name"),
        ({"name": "x" * 201}, "name"),
        ({"name": "a\x00b"}, "name"),
        ({"name": "Acme", "plan": "gold"}, "plan"),
        ({"name": "Acme", "time_zone": "Mars/Olympus"}, "time_zone"),
        ('{"name": ', "not valid JSON"),
        ('{"name": "\\ud800"}', "not valid JSON"),
        ("[]", "JSON object"),
        ('{"name": ' + "[" * 40 + "]" * 40 + "}", "nested"),
    ],
)
def test_a_bad_body_names_its_fault(staff, body, named):
    response = staff.post("/tenants", body)

    assert refusal(response) == (400, "invalid_request")
    assert named in response.json()["error"]["message"]


def test_lists_follow_a_cursor_newest_first(staff, open_company):
    for name in "ABC":
        open_company(name)

    first = ok(staff.get("/tenants", limit=2))
    second = ok(staff.get(first["next"]))

    assert [tenant["name"] for tenant in first["results"] + second["results"]] == ["C", "B", "A"]
    assert second["next"] is None
    assert refusal(staff.get("/tenants", cursor="nonsense")) == (400, "invalid_request")


def test_simultaneous_posts_with_one_idempotency_key_act_once(staff):
    def post(name):
        return staff.post("/tenants", {"name": name}, headers={"Idempotency-Key": "k"})

    assert refusal(post("")) == (400, "invalid_request")
    assert len({ok(answer)["id"] for answer in race(post, ["Acme"] * 8)}) == 1
    assert refusal(post("Other")) == (409, "idempotency_conflict")
    assert len(ok(staff.get("/tenants"))["results"]) == 1


def test_an_unknown_route_answers_in_json(staff):
    assert refusal(staff.post("/tenants/nonsense/api-keys")) == (404, "not_found")
    assert refusal(staff.delete("/tenants")) == (405, "method_not_allowed")
