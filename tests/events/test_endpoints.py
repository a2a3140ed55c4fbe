import pytest

from apps.events import endpoints
from tests.support.api import ok, refusal
from tests.support.events import deliveries, emit
from tests.support.races import race


def test_secret_is_answered_once(acme, subscribe):
    endpoint = subscribe(acme)

    assert endpoint.pop("secret").startswith("whsec_")
    assert (endpoint["format"], endpoint["events"], endpoint["enabled"]) == ("franker", ["*"], True)
    assert ok(acme.api.get("/webhook-endpoints"))["results"] == [endpoint]
    assert ok(acme.api.get(f"/webhook-endpoints/{endpoint['id']}")) == endpoint


def test_bad_input_names_its_field(acme, receiver):
    bad = {
        "url": [
            *("", "example.com", "ftp://example.com", "https://", "https://[", "https://a b.com"),
            *("https://example.com:99999", "https://example.com:0", "https://me:pw@example.com"),
            *(
                "https://example.com/\r\nX: 1",
                "https://example.com/\0",
                "https://example.com/" + "x" * 2000,
            ),
        ],
        "events": [["message.delivred"], ["nothing.*"], "message.sent", ["*"] * 101],
        "format": ["xml"],
        "description": ["x" * 201],
    }
    for field, values in bad.items():
        for value in values:
            response = acme.api.post("/webhook-endpoints", {"url": receiver.url, field: value})
            assert refusal(response) == (400, "invalid_request"), value
            assert list(response.json()["error"]["fields"]) == [field]
    for query in ({"status": "lost"}, {"endpoint": "7"}, {"type": "\0"}):
        assert refusal(acme.api.get("/webhook-deliveries", **query)) == (400, "invalid_request")


def test_every_listed_event_type_can_be_subscribed_to(acme, subscribe):
    types = [each["type"] for each in ok(acme.api.get("/event-types"))["results"]]

    assert "message.received" in subscribe(acme, events=types)["events"]


def test_change_applies_to_waiting_deliveries(acme, subscribe, receiver, worker):
    path = f"/webhook-endpoints/{subscribe(acme)['id']}"
    emit(acme)

    changed = ok(acme.api.patch(path, {"url": f"{receiver.url}/new", "events": ["balance.*"]}))
    worker.run()

    assert changed["events"] == ["balance.*"]
    assert [request.path for request in receiver.requests] == ["/new"]
    assert refusal(acme.api.patch(path, {"format": "meta"})) == (400, "invalid_request")


def test_deleted_endpoint_gets_nothing_more(acme, subscribe, receiver, worker):
    path = f"/webhook-endpoints/{subscribe(acme)['id']}"
    emit(acme)

    ok(acme.api.delete(path))
    emit(acme)
    worker.run()

    [delivery] = deliveries(acme)
    assert (delivery["status"], receiver.requests) == ("dead", [])
    assert refusal(acme.api.get(path)) == (404, "not_found")
    replay = acme.api.post(f"/webhook-deliveries/{delivery['id']}/replay")
    assert refusal(replay) == (409, "endpoint_deleted")


def test_limit_on_endpoints_holds_under_a_race(acme, receiver, monkeypatch):
    monkeypatch.setattr(endpoints, "MAX_ENDPOINTS", 2)

    answers = race(lambda _: acme.api.post("/webhook-endpoints", {"url": receiver.url}), range(6))

    assert sorted(answer.status_code for answer in answers) == [201, 201, 409, 409, 409, 409]


@pytest.mark.parametrize(("outsider", "status"), [("rival", 404), ("reader", 403)])
def test_outsiders_reach_nothing(acme, rival, subscribe, outsider, status):
    api = rival.api if outsider == "rival" else acme.new_api(scopes=["read", "send"])
    endpoint = f"/webhook-endpoints/{subscribe(acme)['id']}"
    delivery = f"/webhook-deliveries/{ok(acme.api.post(f'{endpoint}/test'))['id']}"

    answers = [
        *(api.get(endpoint), api.patch(endpoint, {}), api.delete(endpoint)),
        *(api.post(f"{endpoint}/{action}") for action in ("test", "rotate-secret", "replay")),
        *(api.get(delivery), api.post(f"{delivery}/replay")),
    ]

    assert {answer.status_code for answer in answers} == {status}
    assert deliveries(rival) == []
