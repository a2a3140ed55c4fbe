import orjson

from apps.core.scope import system_scope
from apps.tenants.models import IdempotencyKey
from tests.support.api import ok
from tests.support.messages import offer

ASHA, BEN = "+919876500001", "+919876500002"


def add(company, phone, name, **more):
    return ok(company.api.post("/contacts", {"phone": phone, "name": name, **more}))


def test_rejected_rows_about_the_person_go(acme, import_file):
    asha = add(acme, ASHA, "Asha Rao", fields={"email": "asha@example.com"})
    rows = [
        "098765 00001,A. R.,,",
        "12,Asha Rao,,",
        "13,Asha,Rao,",
        "14,Mrs R,,Asha@Example.com",
        "098765 00002,Ben,,",
        "15,Asha,Iyer,",
    ]
    job = import_file(acme, "\n".join(["phone,first name,last name,email", *rows]))
    assert job["rejected"] == 6

    ok(acme.api.post(f"/contacts/{asha['id']}/erase"))

    left = acme.api.get(f"/imports/{job['id']}/rejected.csv").getvalue().decode().splitlines()
    assert [line.partition(",")[0] for line in left[1:]] == ["6", "7"]


def test_a_person_who_never_became_a_contact_is_erased_from_rejected_rows(acme, import_file):
    job = import_file(acme, "phone,name\n9876500001,Asha\n")

    ok(acme.api.post("/contacts/erase", {"address": ASHA}))

    assert b"Asha" not in acme.api.get(f"/imports/{job['id']}/rejected.csv").getvalue()


def test_searches_for_the_person_go_and_those_for_others_stay(marketer, acme):
    asha = add(acme, ASHA, "Asha Rao", fields={"email": "asha@example.com", "city": "Pune"})
    add(acme, BEN, "Ben Rao")
    filters = {
        "phone": {"search": "+91 98765 00001"},
        "name": {"search": "asha"},
        "email": {"where": [{"field": "email", "value": "asha@example.com"}]},
        "family": {"search": "Rao"},
        "city": {"where": [{"field": "city", "value": "Pune"}]},
    }
    for name, filter in filters.items():
        ok(acme.api.post("/audiences", {"name": name, "description": {"filter": filter}}))
    campaign = marketer.launch(audience={"filter": {"search": "Asha Rao"}})

    ok(acme.api.post(f"/contacts/{asha['id']}/erase"))

    saved = {e["name"]: str(e["description"]) for e in ok(acme.api.get("/audiences"))["results"]}
    assert {name for name in saved if "[erased]" in saved[name]} == {"phone", "name", "email"}
    assert marketer.get(campaign)["audience"] == {"filter": {"search": "[erased]"}}
    assert "Asha" not in acme.api.get(f"/quotations/{campaign['quotation']}").text


def test_stored_answers_lose_the_person_and_still_prevent_a_second_send(shop):
    requests = [
        ("/contacts", {"phone": ASHA, "name": "Asha Rao"}),
        ("/messages", offer(ASHA)),
        ("/messages/batch", {"messages": [offer(ASHA), offer(BEN)]}),
    ]

    def post_all():
        return [
            ok(shop.api.post(path, body, headers={"Idempotency-Key": path}))
            for path, body in requests
        ]

    contact, message, batch = post_all()
    ok(shop.api.post(f"/contacts/{contact['id']}/erase"))

    with system_scope():
        stored = b"".join(each.response for each in IdempotencyKey.objects.all())
    replays = post_all()
    for text in (stored, orjson.dumps(replays)):
        assert b"9876500001" not in text
        assert b"Asha Rao" not in text
    assert (replays[1]["id"], replays[1]["content"]) == (message["id"], None)
    assert replays[2]["results"][1] == batch["results"][1]
    assert len(shop.messages()) == 3
