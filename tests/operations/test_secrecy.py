"""Real traffic, with its errors, and then a search of all that it left behind."""

import json
import logging
import subprocess

import pytest

from apps.core.logs import JsonFormatter, TextFormatter, mask
from apps.messaging.api import send_one
from apps.messaging.billing import charging
from tests.fixtures.meta import VERIFY_TOKEN
from tests.support.api import Api, ok
from tests.support.database import PROGRAMS
from tests.support.messages import offer, pricing, status, text
from tests.support.sandbox import APP_SECRET

PHONE = "+919812345678"
WORDS = "Meet me behind the marigolds"


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.DEBUG, "apps")
    caplog.set_level(logging.DEBUG, "django.request")
    caplog.handler.setFormatter(JsonFormatter())
    return lambda: [json.loads(line) for line in caplog.text.splitlines()]


def failing_with(words):
    def fail(*args, **kwargs):
        raise RuntimeError(words)

    return fail


def test_no_secret_or_phone_number_is_left_in_logs_errors_metrics_or_a_dump(
    log, scrape, shop, staff, subscribe, db, client, settings, monkeypatch
):
    meta, api, token = shop.meta, shop.api, shop.account.token
    endpoint = subscribe(shop.company)
    shop.deliver(offer(PHONE, value=WORDS))
    shop.hear(WORDS, phone=PHONE)
    shop.deliver(text(PHONE, WORDS))
    for outcome in ("response:131026", "webhook:131026", "lost_response"):
        meta.sandbox.script(outcome)
        shop.deliver(offer(PHONE))

    careless = failing_with(f"No luck with {PHONE} and Bearer {token} for {api.key}")
    with monkeypatch.context() as patch:
        patch.setattr(charging, "price_deliveries", careless)
        shop.report(status(shop.dispatch(offer(PHONE)), "delivered", pricing=pricing()))
        patch.setattr(send_one, "accept_messages", careless)
        refusals = [api.post("/messages", offer(PHONE))]
    meta.sandbox.expire_tokens(shop.account.waba_id)
    shop.deliver(offer(PHONE))
    waba = {"waba_id": shop.account.waba_id, "app_id": meta.app_id, "tenant": shop.company.id}
    refusals += [
        api.post("/messages", offer(PHONE, name="missing")),
        api.post("/messages", offer(PHONE + "00000000")),
        api.post("/messages", {"to": PHONE, "type": "text"}),
        api.post("/messages", f'{{"to": "{PHONE}"'),
        api.post("/contacts", {"phone": PHONE}),
        api.get(f"/contacts/{PHONE}"),
        Api(api.key + "0").get("/balance"),
        staff.post("/wabas", {**waba, "access_token": token}),
        meta.post({"to": PHONE}, secret="wrong"),
        client.get(f"/webhooks/meta/{PHONE}", {"hub.verify_token": VERIFY_TOKEN}),
    ]
    assert all(response.status_code >= 400 for response in refusals)

    errors = [response.content.decode() for response in refusals]
    errors += [json.dumps(message["error"]) for message in shop.messages()]
    errors.append(json.dumps(ok(api.get("/alerts"))))
    dump = subprocess.check_output([PROGRAMS / "pg_dump", "--data-only", db.url], text=True)
    places = {"log": str(log()), "errors": str(errors), "metrics": scrape().text, "dump": dump}
    assert "No luck with +91***78" in places["log"]
    assert shop.company.id in dump

    hidden = [PHONE[3:], WORDS, token, api.key, staff.key, APP_SECRET, VERIFY_TOKEN]
    hidden += [endpoint["secret"], settings.SECRET_KEY, settings.LOOKUP_KEY, settings.METRICS_TOKEN]
    # A dump writes binary columns in hexadecimal.
    forms = [form for secret in hidden for form in (secret, secret.encode().hex())]
    assert [(name, form) for name, found in places.items() for form in forms if form in found] == []


def test_lines_carry_the_ids_of_request_tenant_and_message(log, shop, monkeypatch):
    shop.meta.sandbox.script("response:131026")
    message = shop.dispatch()
    monkeypatch.setattr(send_one, "accept_messages", failing_with("Broken"))
    response = shop.api.post("/messages", offer())

    [failed] = [line for line in log() if line["message"] == "A message is failed (131026)."]
    assert (failed["message_id"], failed["tenant_id"]) == (message["id"], shop.company.id)
    assert failed["task"] == "apps.messaging.tasks.drain_queue"
    [broken] = [line for line in log() if "RuntimeError: Broken" in line.get("exception", "")]
    assert (broken["request_id"], broken["tenant_id"]) == (
        response["X-Request-Id"],
        shop.company.id,
    )


@pytest.mark.parametrize(
    ("line", "masked"),
    [
        ("to +919812345678.", "to +91***78."),
        ("?to=%2B919812345678", "?to=%2B91***78"),
        ("call +1 (202) 555-0142 now", "call +1***42 now"),
        ("id wamid.HBgMOTE5ODEyMzQ1Njc4FQIAERgS==", "id wamid.***"),
        ("redis://:hunter2@127.0.0.1:6379/0", "redis://***@127.0.0.1:6379/0"),
        ("/oauth?client_secret=abc&input_token=def", "/oauth?client_secret=***&input_token=***"),
        ("Not Found: /join/Zm9vYmFy", "Not Found: /join/***"),
        ("01a296e4-e2c4-76a7-af8a-775112345678 at 2026-12-21 04:38:32+00:00", None),
    ],
)
def test_what_is_masked(line, masked):
    assert mask(line) == (masked or line)


@pytest.mark.parametrize("formatter", [JsonFormatter(), TextFormatter()])
def test_a_number_after_a_line_break_is_masked_too(formatter):
    record = logging.makeLogRecord({"msg": "Row:\n%s", "args": (PHONE[1:],)})
    assert "91***78" in formatter.format(record)
