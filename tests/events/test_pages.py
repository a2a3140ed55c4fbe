import re
from uuid import uuid4

from standardwebhooks import Webhook

from apps.events.alerts import clear_alert
from tests.support.api import ok
from tests.support.events import alert, deliveries, emit, listed_alerts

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
