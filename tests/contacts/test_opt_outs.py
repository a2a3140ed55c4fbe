import csv
import importlib
import io

from django.conf import settings

from tests.support.api import ok
from tests.support.inbound import received
from tests.support.messages import phone


def typed(words):
    return {"type": "text", "text": {"body": words}}


def tapped(title, kind="button_reply"):
    return {
        "type": "interactive",
        "interactive": {"type": kind, kind: {"id": "stop", "title": title}},
    }


def stops(shop, messages):
    """Whether each message, sent by a person of its own, opts that person out."""
    each_from = [{**each, "from": phone(place)[1:]} for place, each in enumerate(messages)]
    shop.meta.post(received(shop, each_from))
    shop.meta.worker.run()
    contacts = ok(shop.api.get("/contacts", limit=100))["results"]
    return [each["suppressed"] for each in sorted(contacts, key=lambda each: each["phone"])]


def test_stop_words_count_typed_or_tapped_in_eight_languages(shop):
    words = ["¡Baja!", "sair.", "Berhenti 🙏", "arret", "Se désabonner", "Stopp ‼️", "बंद करो।"]
    words += ["रोकें", "ايقاف", "\u200fإلغاء الاشتراك\u200f", "تَوَقَّف", "parar promocoes"]
    wanted = [*map(typed, words), tapped("Unsubscribe"), tapped("Baja", "list_reply")]
    wanted += [{"type": "button", "button": {"text": "Detener promociones", "payload": "1"}}]
    others = [*map(typed, ["Cancelar", "no me des de baja", "बंदी", "🙏"]), tapped("Stop my order")]
    others += [{"type": "interactive", "interactive": {"button_reply": "STOP"}}]

    assert stops(shop, wanted + others) == [True] * len(wanted) + [False] * len(others)


def test_whatsapps_own_button_counts_beside_a_tenants_own_words(shop):
    ok(shop.api.put("/keywords", {"stop": ["Basta"], "start": ["Voltar"]}))

    assert stops(shop, [typed("basta"), typed("Baja"), tapped("Hentikan promosi")]) == [
        *(True, False, True)
    ]


def test_a_list_that_kept_the_former_defaults_gains_the_new_ones(acme, rival):
    former = ["Stop", "STOP ALL", "UNSUBSCRIBE", "STOP PROMOTIONS", "Basta"]
    ok(acme.api.put("/keywords", {"stop": former, "start": ["Alto"]}))
    ok(rival.api.put("/keywords", {"stop": ["Basta"], "start": ["Alto"]}))

    for _ in range(2):
        importlib.import_module("apps.contacts.migrations.0004_more_stop_words").forwards()

    words = ok(acme.api.get("/keywords"))
    assert (words["stop"][:6], "ALTO" in words["stop"]) == ([*former, "BAJA"], False)
    assert len(words["stop"]) == len(settings.STOP_WORDS)
    assert ok(acme.api.put("/keywords", words)) == words
    assert ok(rival.api.get("/keywords"))["stop"] == ["Basta"]


def test_the_export_shows_the_suppressed_as_opted_out_and_reads_back_unchanged(
    shop, meta, rival, import_file
):
    for place in range(4):
        ok(shop.api.post("/contacts", {"phone": phone(place), "consent": "opted_in"}))
    ok(shop.api.post("/suppressions", {"address": phone(1)}))
    ok(shop.api.post("/suppressions", {"address": phone(2), "marketing_only": True}))
    meta.sandbox.set_marketing_preference(shop.number_id, stop=True, phone=phone(3))
    meta.flush()
    before = ok(shop.api.get("/contacts"))

    file = b"".join(shop.api.get("/contacts.csv").streaming_content).decode("utf-8-sig")
    for company in (shop.company, rival):
        import_file(company, file)

    assert sorted(
        (e["consent"], e["consent_source"]) for e in csv.DictReader(io.StringIO(file))
    ) == [
        ("opted_in", "api"),
        ("opted_out", "suppressed by WhatsApp setting"),
        *[("opted_out", "suppressed by hand")] * 2,
    ]
    assert ok(shop.api.get("/contacts")) == before
    assert len(ok(rival.api.get("/contacts", suppressed="true"))["results"]) == 3
