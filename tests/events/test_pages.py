import re
from uuid import uuid4

from standardwebhooks import Webhook

from apps.events.alerts import clear_alert
from tests.support.api import ok
from tests.support.events import alert, deliveries, emit, listed_alerts
from tests.support.pages import form_on, words_on

ROOT = "/developers/webhooks"


def shown_secret(response):
    found = re.search(r"whsec_[\w+/=]+", response.text)
    return found and found[0]


def test_endpoint_is_added_tested_and_deleted(acme, receiver, worker):
    owner = acme.dashboard()
    form = {"url": receiver.url, "format": "franker", "events": ["message.*", "balance.low"]}

    created = owner.post(f"{ROOT}/new", form, follow=True)
    page = created.request["PATH_INFO"]
    assert shown_secret(owner.get(page)) is None
    assert "message.*, balance.low" in owner.get(ROOT).text

    receiver.body = b"<script>thanks</script>"
    log = owner.post(f"{page}/test").url
    worker.run()
    [request] = receiver.requests
    event = Webhook(shown_secret(created)).verify(request.body, request.headers)
    assert event["type"] == "webhook.test"
    assert "&lt;script&gt;thanks" in owner.get(log).text

    assert "No endpoints yet" in owner.post(f"{page}/delete", follow=True).text


def test_refused_form_keeps_what_was_chosen(acme):
    form = {"url": "ftp://example.com", "format": "meta", "events": ["message.read"]}

    page = acme.dashboard().post(f"{ROOT}/new", form).text

    assert "Use a whole URL" in page
    assert 'value="message.read" checked' in page


def test_rotation_shows_a_new_secret(acme, subscribe):
    endpoint = subscribe(acme)

    path = f"{ROOT}/{endpoint['id']}/rotate-secret"
    rotated = acme.dashboard().post(path, {"overlap_hours": 1}, follow=True)

    assert shown_secret(rotated) not in (None, endpoint["secret"])
    assert "Old secret signs until" in rotated.text


def test_disabled_endpoint_is_enabled_and_replayed(acme, subscribe, receiver, worker):
    owner, endpoint = acme.dashboard(), subscribe(acme)
    page = f"{ROOT}/{endpoint['id']}"
    receiver.status = 410
    emit(acme)
    worker.run()
    [dead] = deliveries(acme)
    assert "It answered 410 Gone." in owner.get(page).text
    assert dead["id"] in owner.get(f"{ROOT}/deliveries", {"status": "dead"}).text
    assert "Nothing matches" in owner.get(f"{ROOT}/deliveries", {"event_id": uuid4()}).text

    receiver.status = 200
    owner.post(f"{page}/edit", {"url": receiver.url, "enabled": "on"})
    owner.post(f"{page}/replay")
    worker.run()
    owner.post(f"{ROOT}/deliveries/{dead['id']}/replay")
    worker.run()

    assert [each["response_status"] for each in deliveries(acme)[0]["attempts"]] == [410, 200, 200]


def test_only_the_companys_admins_see_its_webhooks(acme, rival, subscribe):
    page = f"{ROOT}/{subscribe(acme)['id']}"

    clients = [acme.dashboard("admin"), acme.dashboard("supervisor"), rival.dashboard()]

    assert [client.get(page).status_code for client in clients] == [200, 403, 404]


def test_banner_shows_until_dismissed_or_cleared(acme, rival):
    owner, agent, outsider = acme.dashboard(), acme.dashboard("agent"), rival.dashboard()

    def banners():
        return ["Dismiss" in client.get("/alerts").text for client in (owner, agent, outsider)]

    alert(acme)
    alert(acme, key="for staff", to_staff=True)
    assert banners() == [True, True, False]

    agent.post(f"/alerts/{listed_alerts(acme)[0]['id']}/dismiss")
    assert banners() == [True, False, False]

    clear_alert(tenant_id=acme.tenant.id, kind="balance.low")
    assert banners() == [False, False, False]

    alert(acme)
    assert banners() == [True, True, False]

    ok(acme.api.post(f"/alerts/{listed_alerts(acme)[0]['id']}/dismiss"))
    assert banners() == [False, False, False]


def test_alerts_are_searched_and_their_text_is_escaped(acme):
    alert(acme, title="<b>Funds</b>")
    owner = acme.dashboard()

    assert owner.get("/alerts", {"q": "funds"}).text.count("&lt;b&gt;Funds") == 2
    assert "Nothing matches" in owner.get("/alerts", {"q": "quota"}).text


def test_rotating_twice_keeps_the_deployed_secret_signing(acme, subscribe, receiver, worker):
    endpoint = subscribe(acme)
    owner, page = acme.dashboard(), f"{ROOT}/{endpoint['id']}"
    rotate = f"{page}/rotate-secret"

    first = owner.post(rotate, form_on(owner.get(page), rotate), follow=True)
    assert "Your server may still use an older secret" in first.text
    second = owner.post(rotate, form_on(first, rotate), follow=True)
    owner.post(rotate, form_on(first, rotate))
    emit(acme)
    worker.run()

    [request] = receiver.requests
    assert len(request.headers["webhook-signature"].split()) == 3
    for secret in (endpoint["secret"], shown_secret(first), shown_secret(second)):
        assert Webhook(secret).verify(request.body, request.headers)

    owner.post(rotate, {"overlap_hours": 0})
    emit(acme)
    worker.run()
    assert len(receiver.requests[1].headers["webhook-signature"].split()) == 1


def test_editing_an_endpoint_keeps_a_colleagues_changes(acme, subscribe):
    id = subscribe(acme, events=["message.*"])["id"]
    owner, path = acme.dashboard(), f"{ROOT}/{id}/edit"
    form = form_on(owner.get(path))
    ok(acme.api.patch(f"/webhook-endpoints/{id}", {"enabled": False, "events": ["balance.low"]}))

    owner.post(path, {**form, "description": "Shop"})

    saved = ok(acme.api.get(f"/webhook-endpoints/{id}"))
    assert [saved[name] for name in ("description", "enabled", "events")] == [
        *("Shop", False, ["balance.low"])
    ]


def test_an_endpoint_says_how_to_verify_its_format(acme, subscribe):
    for format, advice in [("franker", "Webhook(secret).verify"), ("meta", "X-Hub-Signature-256")]:
        id = subscribe(acme, format=format)["id"]
        assert advice in words_on(acme.dashboard().get(f"{ROOT}/{id}"))


def test_endpoints_and_deliveries_are_searched_as_they_are_shown(acme, subscribe):
    id = subscribe(acme, "/a", description="Café", events=["balance.low"])["id"]
    subscribe(acme, "/b", events=["message.*"])
    emit(acme, "balance.low")
    emit(acme, "message.read")
    owner, [low] = acme.dashboard(), deliveries(acme, type="balance.low")

    for words in ("cafe", "balance.low", id[-8:]):
        assert [str(each.id) for each in owner.get(ROOT, {"q": words}).context["endpoints"]] == [id]
    for words in ("balance", low["event_id"], low["id"][-8:]):
        page = owner.get(f"{ROOT}/deliveries", {"q": words}).context["page"]
        assert [str(each.id) for each in page.rows] == [low["id"]]


def test_a_key_that_cannot_read_gets_no_message_from_deliveries(acme, subscribe, receiver, worker):
    subscribe(acme)
    receiver.body = b"Got: my card number"
    emit(acme, "message.received", {"text": "my card number"})
    worker.run()
    [delivery] = deliveries(acme)
    manager, path = acme.new_api(scopes=["manage"]), f"/webhook-deliveries/{delivery['id']}"
    repeat = {"headers": {"Idempotency-Key": "replay"}}
    assert "my card number" in acme.api.post(f"{path}/replay", **repeat).text

    for answer in (
        manager.get("/webhook-deliveries"),
        manager.get(path),
        manager.post(f"{path}/replay", **repeat),
    ):
        assert ok(answer)
        assert "my card number" not in answer.text
    assert ok(manager.get(path))["content_withheld"]
