import re
from datetime import timedelta

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.core import pruning
from apps.tenants import request_log
from tests.support.api import Api, ok, refusal


def create(company, **fields):
    key = ok(company.api.post("/api-keys", {"name": "Shop", **fields}))
    return key["id"], Api(key["key"])


def logged(company, **query):
    request_log.write_waiting()
    return ok(company.api.get("/request-log", **query))["results"]


def test_a_key_shows_its_last_use_and_stops_when_revoked(acme, rival):
    id, api = create(acme)
    assert ok(acme.api.get(f"/api-keys/{id}"))["last_used_at"] is None
    ok(api.get("/company"))
    assert refusal(rival.api.delete(f"/api-keys/{id}")) == (404, "not_found")

    ok(acme.api.delete(f"/api-keys/{id}"))

    assert refusal(api.get("/company")) == (401, "unauthorized")
    [key] = ok(acme.api.get("/api-keys", status="revoked"))["results"]
    assert (key["id"], "key" in key, bool(key["last_used_at"])) == (id, False, True)


def test_a_key_cannot_make_or_roll_a_wider_one(acme):
    wide, _ = create(acme)
    _, api = create(acme, scopes=["manage"])

    assert refusal(api.post("/api-keys", {"name": "x", "scopes": ["send"]})) == (403, "forbidden")
    assert refusal(api.post(f"/api-keys/{wide}/roll")) == (403, "forbidden")
    assert ok(api.post("/api-keys", {"name": "x"}))["scopes"] == ["manage"]


def test_repeating_a_wider_callers_request_does_not_reveal_its_new_key(acme):
    def post(api):
        return ok(api.post("/api-keys", {"name": "Shop"}, headers={"Idempotency-Key": "set-up"}))

    wide, narrow = post(acme.api), post(acme.new_api(scopes=["manage"]))

    assert narrow["scopes"] == ["manage"]
    assert narrow["key"] != wide["key"]
    assert post(acme.api)["key"] == wide["key"]


def test_a_rolled_key_works_through_its_grace(acme):
    id, old = create(acme, scopes=["read"])

    new = Api(ok(acme.api.post(f"/api-keys/{id}/roll", {"grace_hours": 1}))["key"])

    assert [api.get("/company").status_code for api in (old, new)] == [200, 200]
    with time_machine.travel(timezone.now() + timedelta(minutes=61)):
        assert [api.get("/company").status_code for api in (old, new)] == [401, 200]
        assert len(ok(acme.api.get("/api-keys", status="expired"))["results"]) == 1
        assert len(ok(acme.api.get("/api-keys", status="active"))["results"]) == 2


@pytest.mark.parametrize(
    "fields",
    [
        {"scopes": []},
        {"scopes": ["root"]},
        {"expires_at": "2020-01-01T00:00:00Z"},
        {"expires_at": "9999-12-31T23:59:59Z"},
        {"name": "a\0b"},
    ],
)
def test_a_wrong_field_of_a_key_is_named(acme, fields):
    answer = acme.api.post("/api-keys", {"name": "Shop", **fields})

    assert answer.json()["error"]["message"].startswith(*fields)


def test_the_page_shows_a_secret_once(acme):
    client = acme.dashboard()

    answer = client.post("/developers/keys/new", {"name": "Shop", "scopes": ["read"]})

    secret = re.search(r"frk_\w{64}", answer.text)[0]
    assert "no-store" in answer["Cache-Control"]
    assert Api(secret).get("/company").status_code == 200
    assert secret not in client.get("/developers/keys").text + client.get("/audit-log").text

    client.post(f"/developers/keys/{answer.context['key'].id}/roll", {"grace_hours": 0})
    assert Api(secret).get("/company").status_code == 401


def test_each_key_has_its_own_rate_limit(acme, settings):
    other = acme.new_api()
    settings.API_REQUESTS_PER_SECOND = 2

    with time_machine.travel(timezone.now(), tick=False) as clock:
        *allowed, refused = [acme.api.get("/company") for _ in range(3)]
        assert [answer.status_code for answer in allowed] == [200, 200]
        assert (*refusal(refused), refused["Retry-After"]) == (429, "rate_limited", "1")
        assert other.get("/company").status_code == 200

        clock.shift(1)
        assert [entry["status"] for entry in logged(acme, outcome="failed")] == [429]


def test_an_address_without_a_valid_key_is_slowed_and_a_valid_key_never_is(acme, settings):
    settings.API_FAILURES_PER_MINUTE, settings.ALLAUTH_TRUSTED_PROXY_COUNT = 2, 1

    def ask(key, address="2001:db8::1", path="/api/v1/company"):
        return Api(key, root="").request("get", path, headers={"X-Forwarded-For": address})

    with time_machine.travel(timezone.now().replace(second=15), tick=False) as clock:
        assert [ask(key).status_code for key in (None, acme.api.key, "frk_0")] == [401, 200, 401]

        refused = ask("frk_1", address="forged, 2001:db8::2")
        assert (*refusal(refused), refused["Retry-After"]) == (429, "rate_limited", "45")
        for path in ("/graph/v26.0/1/phone_numbers", "/metrics"):
            assert ask("a.b.c", path=path)["Retry-After"] == "45"
        assert ask(acme.api.key).status_code == 200
        assert [ask(None, address).status_code for address in ("192.0.2.1", "?")] == [401, 401]

        clock.shift(45)
        assert ask(None).status_code == 401


def test_without_redis_requests_are_unlimited_and_still_logged(acme, settings, redis_down):
    settings.API_REQUESTS_PER_SECOND = 1

    assert [acme.api.get("/company").status_code for _ in range(3)] == [200, 200, 200]
    assert len(logged(acme)) == 3


def test_the_log_has_the_route_but_no_content(acme, rival):
    id, api = create(acme)
    answer = api.get(f"/members/{id}", phone="919876500001")

    [entry] = logged(acme, q=answer["X-Request-Id"])

    assert entry == {
        "id": answer["X-Request-Id"],
        "method": "GET",
        "route": "/api/v1/members/{id}",
        "status": 404,
        "error_code": "not_found",
        "key_id": id,
        "caller": "Shop",
        "duration_ms": entry["duration_ms"],
        "created_at": entry["created_at"],
    }
    assert logged(acme, key=id) == [entry]
    assert logged(acme, key=id, before="2020-01-01T00:00:00Z") == []
    assert "not_found" in acme.dashboard().get("/developers/requests", {"key": id}).text
    assert logged(rival) == []


def test_an_api_request_touches_neither_session_nor_log_table(acme):
    browser = acme.dashboard()

    with CaptureQueriesContext(connection) as queries:
        answer = browser.get("/api/v1/company", headers={"Authorization": f"Bearer {acme.api.key}"})

    assert answer.status_code == 200
    assert not hasattr(answer.wsgi_request, "session")
    assert not re.search("django_session|loggedrequest", str(queries.captured_queries))
    assert browser.get("/api/v1/company").status_code == 401


def test_requests_write_the_log_themselves_when_no_worker_does(acme, monkeypatch):
    monkeypatch.setattr(request_log, "MAX_WAITING", 2)

    for _ in range(3):
        acme.api.get("/company")

    assert len(ok(acme.api.get("/request-log"))["results"]) == 3


def test_words_are_sought_in_the_latest_requests_and_an_id_in_all(acme, monkeypatch):
    monkeypatch.setattr("apps.tenants.filters.SEARCHED_REQUESTS", 2)
    oldest = acme.api.get("/members").headers["X-Request-Id"]
    for path in ("/company", "/members"):
        acme.api.get(path)

    assert len(logged(acme, q="members")) == 1
    assert len(logged(acme, q=oldest)) == 1


def test_old_requests_are_deleted_in_batches(acme, monkeypatch):
    monkeypatch.setattr(request_log, "BATCH_SIZE", 2)
    monkeypatch.setattr(pruning, "BATCH_SIZE", 2)
    with time_machine.travel(timezone.now() - timedelta(days=2)):
        for _ in range(3):
            acme.api.get("/members")
    acme.api.get("/company")
    assert request_log.write_waiting() == 4

    assert request_log.delete_older_than(timezone.now() - timedelta(days=1)) == 3

    assert [entry["route"] for entry in logged(acme)] == ["/api/v1/company"]
