"""What the audit log and the request log show, and finding what a page shows."""

from uuid import uuid4

from apps.tenants import request_log
from apps.tenants.models import User
from tests.support.api import Api, ok
from tests.support.pages import form_on, words_on


def found(company, path, words, field):
    return [each[field] for each in ok(company.api.get(path, q=words))["results"]]


def requests_of(company, **query):
    request_log.write_waiting()
    entries = ok(company.api.get("/request-log", **query))["results"]
    return [(each["route"], each["status"]) for each in entries]


def test_the_audit_log_shows_before_and_after(acme, console):
    ok(acme.api.patch("/company", {"name": "Acme Ltd"}))
    acme.member("agent")
    [id] = found(acme, "/members", "agent", "id")
    ok(acme.api.patch(f"/members/{id}", {"role": "admin"}))
    [row] = console.get("/admin/messaging/quota/").context["cl"].result_list
    quota = f"/admin/messaging/quota/{row.pk}/change/"
    console.post(quota, {**form_on(console.get(quota)), "custom_limit": 50})
    key = ok(acme.api.post("/api-keys", {"name": "Shop"}))
    ok(acme.api.post(f"/api-keys/{key['id']}/roll", {"grace_hours": 1}))

    words = words_on(acme.dashboard().get("/audit-log"))

    for change in ("Name: Acme to Acme Ltd", "Role: agent to admin", "Custom limit: none to 50"):
        assert change in words
    assert "Expires at: none to " in words
    [record] = ok(acme.api.get("/audit-log", action="tenant.changed"))["results"]
    assert (record["before"], record["after"]) == ({"name": "Acme"}, {"name": "Acme Ltd"})


def test_the_audit_log_is_searched_as_it_is_shown(acme, console):
    acme.top_up("1250")
    ok(acme.api.patch("/company", {"name": "Café Émile"}))
    contact = ok(acme.api.post("/contacts", {"phone": "+919876543210"}))["id"]
    ok(acme.api.post(f"/contacts/{contact}/erase"))

    for words, action in [
        ("API key created", "api_key.created"),
        ("api_key.created", "api_key.created"),
        ("Pool topped up", "pool.topped_up"),
        ("$1,250.00", "pool.topped_up"),
        ("Name: cafe emile", "tenant.changed"),
        (f"…{contact[-8:]}", "contact.erased"),
        (contact, "contact.erased"),
    ]:
        assert found(acme, "/audit-log", words, "action") == [action], words
    assert found(acme, "/audit-log", "100%", "action") == []
    assert "topped_up" in console.get("/admin/tenants/auditrecord/", {"q": "topped up"}).text
    for words in (acme.id[-8:], "emile"):
        assert "Café Émile" in console.get("/admin/tenants/tenant/", {"q": words}).text


def test_the_request_log_is_searched_as_it_is_shown(acme):
    id = uuid4()
    answer = acme.api.get(f"/members/{id}")
    acme.api.get("/company")

    for words in (
        "GET /api/v1/members/{id}",
        f"/api/v1/members/{id}",
        "404",
        "404 not_found",
        answer["X-Request-Id"][-8:],
        f"…{answer['X-Request-Id'][-8:]}",
    ):
        assert requests_of(acme, q=words) == [("/api/v1/members/{id}", 404)], words


def test_mistyped_routes_are_logged_without_their_values(acme, rival):
    for path in ("/mesages", "/contact/+919876543210", "/company/"):
        assert acme.api.get(path).status_code == 404
    Api(acme.api.key, root="/api/v2").get("/company")

    assert [route for route, _status in requests_of(acme, status=404)] == [
        *("/api/v2/company", "/api/v1/company/", "/api/v1/contact/{…}", "/api/v1/mesages")
    ]
    assert requests_of(rival) == []


def test_a_revoked_key_is_refused_and_logged(acme):
    key = ok(acme.api.post("/api-keys", {"name": "Shop"}))
    ok(acme.api.delete(f"/api-keys/{key['id']}"))

    assert Api(key["key"]).get("/company").status_code == 401

    assert requests_of(acme, key=key["id"]) == [("/api/v1/company", 401)]
    assert ok(acme.api.get(f"/api-keys/{key['id']}"))["last_used_at"] is None


def test_keys_and_the_team_are_searched_as_they_are_shown(acme):
    key = ok(acme.api.post("/api-keys", {"name": "Café"}))
    agent = acme.member("agent")
    acme.member()
    User.objects.filter(id=agent.id).update(name="Émile Zola")

    for words in ("cafe", f"{key['prefix']}…", key["id"][-8:]):
        assert found(acme, "/api-keys", words, "name") == ["Café"], words
    for words in ("emile", "ÉMILE Z", "Agent"):
        assert found(acme, "/members", words, "email") == [agent.email], words
