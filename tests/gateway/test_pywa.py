"""The example bot, and the rest of what pywa can ask of the gateway. pywa is unmodified."""

import threading

import httpx
import pytest
from pywa import errors
from pywa.types import Pagination, templates

from examples import echo_bot
from tests.support.audit import assert_books_agree
from tests.support.sandbox import PHONE, PNG


@pytest.fixture
def server(site, shop, settings):
    settings.WEBHOOK_ALLOW_PRIVATE_URLS = True
    with echo_bot.echo_server(franker_url=site, api_key=shop.api.key) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


def test_the_bot_answers_a_typed_message_sees_its_statuses_and_is_billed(
    server, shop, meta, capsys
):
    received = shop.hear("Hello, bot", name="Asha")

    echo, picture, offer = (send["body"] for send in meta.sandbox.accepted())
    assert echo["text"]["body"] == "You said: Hello, bot"
    assert echo["context"] == {"message_id": received["wamid"]}
    assert picture["image"]["caption"] == "Your parcel"
    assert offer["template"]["components"][0]["parameters"][0]["text"] == "Asha"
    assert received["read_at"]
    assert set(capsys.readouterr().out.splitlines()) >= {
        f"{tracker}: {status}"
        for tracker in ("echo", "picture", "offer")
        for status in ("sent", "delivered")
    }
    # The two replies are within Meta's free monthly allowance. The template is marketing.
    assert shop.money() == ("9.988200", "0.000000")
    assert_books_agree()


def test_the_bot_downloads_a_received_picture_and_sends_it_back(server, shop, meta):
    shop.hear("", type="image", file=PNG, mime_type="image/png")

    [copy] = meta.sandbox.accepted()
    assert copy["body"]["image"]["caption"] == f"{len(PNG)} bytes"


def test_the_bot_heeds_no_forged_webhook_and_never_leaves_loopback(server):
    forged = {"X-Hub-Signature-256": "sha256=" + "0" * 64}
    url = f"http://127.0.0.1:{server.server_port}/"
    [guard] = echo_bot.loopback_client().event_hooks["request"]

    assert httpx.post(url, json={}, headers=forged, trust_env=False).status_code == 403
    with pytest.raises(RuntimeError, match="stays on loopback"):
        guard(httpx.Request("GET", "https://example.invalid/"))


def test_pywa_reads_numbers_manages_templates_and_knows_the_errors(server, shop):
    bot = server.bot
    bot.waba_id, bot.app_id = shop.account.waba_id, "1"
    welcome = templates.Template(
        name="welcome",
        language=templates.TemplateLanguage.ENGLISH,
        category=templates.TemplateCategory.MARKETING,
        parameter_format=templates.ParamFormat.NAMED,
        components=[
            templates.HeaderImage(echo_bot.PICTURE),
            templates.BodyText("Hello {{name}}, welcome to the shop.", name="Asha"),
        ],
    )

    created = bot.create_template(welcome)

    assert [number.id for number in bot.get_business_phone_numbers()] == [shop.number_id]
    assert bot.get_business_account().currency == "USD"
    first = bot.get_templates(pagination=Pagination(limit=1))
    assert ([each.name for each in first], first.total_count) == (["welcome"], 4)
    assert len(bot.get_templates(pagination=Pagination(after=first.after))) == 3
    assert bot.get_template(created.id).delete()
    with pytest.raises(errors.ReEngagementMessage):
        bot.send_message(PHONE, "The window is closed.")
    with pytest.raises(errors.TemplateNotExists):
        bot.send_template(PHONE, "welcome", templates.TemplateLanguage.ENGLISH)
