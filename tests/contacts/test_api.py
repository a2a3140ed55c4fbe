import psycopg
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.contacts import audiences, editing, hooks
from apps.contacts.addresses import Address
from apps.contacts.identities import ContactInput, resolve_contacts
from apps.core import exports
from tests.support.api import ok, refusal

PHONE = "+919876500001"
PEOPLE = """phone,name,labels,lists,city,spend,consent
+919876500001,Asha Rao,"vip,new",Q1,Pune,120,yes
+919876500002,Ben,vip,,Goa,9.5,
+919876500003,Carla,new,Q1,,n/a,no
"""


@pytest.fixture
def people(acme, import_file):
    import_file(acme, PEOPLE)
    return {each["name"].split()[0]: each["id"] for each in listed(acme)}


def listed(company, path="/contacts", **query):
    return ok(company.api.get(path, **query))["results"]


def initials(company, **query):
    return "".join(sorted(each["name"][0] for each in listed(company, **query)))


def test_a_contact_is_created_and_changed_in_part(acme, rival):
    body = {"phone": "91 98765 00001", "labels": ["VIP"], "fields": {"City": "Pune", "a": "1"}}
    contact = ok(acme.api.post("/contacts", body))

    change = {"name": "Asha", "fields": {"a": None}, "consent": "opted_in"}
    changed = ok(acme.api.patch(f"/contacts/{contact['id']}", change))

    assert (changed["phone"], changed["name"], changed["labels"]) == (PHONE, "Asha", ["VIP"])
    assert (changed["fields"], changed["consent_source"]) == ({"city": "Pune"}, "api")
    assert changed["consent_at"] is not None
    assert refusal(acme.api.post("/contacts", {"phone": PHONE})) == (409, "contact_exists")
    assert rival.api.patch(f"/contacts/{contact['id']}", change).status_code == 404
    assert rival.api.post("/contacts", {"phone": PHONE}).status_code == 201


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"phone": None}, "phone"),
        ({"phone": "12"}, "phone"),
        ({"name": "a\0"}, "name"),
        ({"name": "\u0958" * 200}, "name"),
        ({"consent": "opted_in", "consent_at": "0001-01-02T00:00Z"}, "consent_at"),
        ({"labels": ["a,b"]}, "labels"),
        ({"fields": {"\0": "x"}}, "fields"),
        ({"fields": {"name": "x"}}, "fields"),
    ],
)
def test_a_wrong_value_is_named(acme, body, field):
    response = acme.api.post("/contacts", {"phone": PHONE, **body})

    assert (response.status_code, list(response.json()["error"]["fields"])) == (400, [field])


def test_contacts_are_searched_and_filtered(acme, people):
    for query, expected in [
        ({"q": "rao"}, "A"),
        ({"q": "goa"}, "B"),
        ({"q": "city"}, ""),
        ({"q": "%"}, ""),
        ({"q": "91 98765-00003"}, "C"),
        ({"label": "VIP"}, "AB"),
        ({"label": "vip", "without_label": "new"}, "B"),
        ({"list": "q1"}, "AC"),
        ({"consent": "opted_in"}, "A"),
        ({"suppressed": "true"}, "C"),
        ({"suppressed": "false"}, "AB"),
        ({"field": "city", "value": "pune"}, "A"),
        ({"field": "city", "test": "is_not", "value": "pune"}, "BC"),
        ({"field": "city", "test": "absent"}, "C"),
        ({"field": "city", "test": "below", "value": "H"}, "B"),
        ({"field": "spend", "test": "above", "value": "10"}, "A"),
        ({"created_after": "2020-01-01T00:00Z"}, "ABC"),
        ({"created_before": "2020-01-01T00:00Z"}, ""),
    ]:
        assert initials(acme, **query) == expected, query
    assert refusal(acme.api.get("/contacts", q="\0")) == (400, "invalid_request")


def test_a_list_takes_as_many_queries_for_three_contacts_as_for_one(acme, people):
    counts = []
    for limit in (1, 3):
        with CaptureQueriesContext(connection) as queries:
            listed(acme, limit=limit)
        counts.append(len(queries))

    assert counts[0] == counts[1]


def test_known_people_are_resolved_in_one_query(acme, people):
    contact_inputs = [ContactInput(Address(f"+91987650000{n}")) for n in (1, 2, 3)]
    with acme.scope(), CaptureQueriesContext(connection) as queries:
        resolve_contacts(tenant_id=acme.tenant.id, contact_inputs=contact_inputs)

    assert len(queries) == 1


def test_an_audience_that_is_misspelt_or_empty_is_refused_not_widened(acme, people):
    for wrong in ({}, {"label": "vip"}, {"labels": []}, {"labels": ["vpi"]}, {"all": False}):
        assert refusal(acme.api.post("/audiences/count", wrong)) == (400, "invalid_request")
    for empty in ({"all_labels": []}, {"where": []}, {"search": "\u200b"}):
        answer = acme.api.post("/audiences/count", {"filter": empty})
        assert refusal(answer) == (400, "invalid_request")
    both = {"filter": {"all_labels": ["vip", "new"]}}
    assert ok(acme.api.post("/audiences/count", both)) == {"contacts": 1}


def test_a_saved_audience_follows_a_renamed_label_and_guards_it(acme, people):
    ok(acme.api.post("/audiences", {"name": "Best", "description": {"labels": ["VIP"]}}))
    [label] = [each for each in listed(acme, "/labels") if each["name"] == "vip"]

    ok(acme.api.patch(f"/labels/{label['id']}", {"name": "gold", "color": "amber"}))

    assert initials(acme, audience="best") == "AB"
    assert refusal(acme.api.delete(f"/labels/{label['id']}")) == (409, "in_use")
    assert refusal(acme.api.post("/labels", {"name": "GOLD"})) == (409, "name_taken")


def test_turkish_and_greek_labels_are_one_in_any_letter_case(acme):
    ok(acme.api.post("/contacts", {"phone": PHONE, "name": "A", "labels": ["izmir", "οδοσ"]}))

    other = ok(acme.api.post("/contacts", {"user_id": "IN.1", "labels": ["İzmir", "ΟΔΟΣ"]}))

    assert other["labels"] == ["izmir", "οδοσ"]
    assert len(listed(acme, label="İZMİR")) == 2


def test_a_saved_audience_guards_a_field_however_it_spells_it(acme):
    field = ok(acme.api.post("/custom-fields", {"name": "Order no."}))
    ordered = {"filter": {"where": [{"field": "Order no.", "test": "present"}]}}
    ok(acme.api.post("/audiences", {"name": "Buyers", "description": ordered}))

    assert refusal(acme.api.delete(f"/custom-fields/{field['id']}")) == (409, "in_use")


def test_a_campaign_reads_recipients_in_batches_and_sees_a_changed_audience(acme, people):
    saved = ok(acme.api.post("/audiences", {"name": "Best", "description": {"labels": ["vip"]}}))
    with acme.scope():
        checked = audiences.check_audience(tenant_id=acme.tenant.id, description={"saved": "Best"})
        audience = {"tenant_id": acme.tenant.id, "description": checked}
        fingerprint = audiences.audience_fingerprint(**audience)
        [first] = audiences.recipients_of(audiences.contacts_in(**audience), limit=1)
        [second] = audiences.recipients_of(
            audiences.contacts_in(**audience), after=first.contact_id
        )
    assert (first.address, first.value_of("City"), second.name) == (Address(PHONE), "Pune", "Ben")

    ok(acme.api.patch(f"/audiences/{saved['id']}", {"description": {"all": True}}))

    with acme.scope():
        assert audiences.audience_fingerprint(**audience) != fingerprint


def test_deleting_a_list_or_field_leaves_the_contacts_without_it(acme, people):
    for path in ("/lists", "/custom-fields"):
        for each in listed(acme, path):
            ok(acme.api.delete(f"{path}/{each['id']}"))

    assert [(each["lists"], each["fields"]) for each in listed(acme)] == [([], {})] * 3


def test_bulk_actions_apply_to_an_audience(acme, rival, people, monkeypatch):
    def bulk(action, audience, company=acme, **more):
        return company.api.post("/contacts/bulk", {"action": action, "audience": audience, **more})

    assert ok(bulk("add_label", {"list": "Q1"}, name="q")) == {"contacts": 2}
    ok(bulk("remove_label", {"contacts": [people["Asha"]]}, name="q"))
    ok(bulk("opt_out", {"labels": ["vip"]}))
    assert ok(bulk("delete", {"contacts": [people["Ben"]]}, rival)) == {"contacts": 0}
    assert (initials(acme, label="q"), initials(acme, suppressed="true")) == ("C", "ABC")

    monkeypatch.setattr(editing, "MAX_BULK_CONTACTS", 2)
    assert refusal(bulk("delete", {"all": True})) == (422, "too_many_contacts")
    ok(bulk("delete", {"labels": ["new"]}))
    assert initials(acme) == "B"


def test_an_export_runs_over_several_batches(acme, people, monkeypatch):
    monkeypatch.setattr(exports, "BATCH_SIZE", 2)

    lines = b"".join(acme.api.get("/contacts.csv").streaming_content).splitlines()

    assert [line.split(b",")[2] for line in lines] == [b"name", b"Asha Rao", b"Ben", b"Carla"]


def test_only_what_was_suppressed_by_hand_is_lifted_by_hand(acme, rival, people):
    [consent] = listed(acme, "/suppressions")
    ok(acme.api.patch(f"/contacts/{people['Asha']}", {"user_id": "IN.1"}))
    rule = ok(acme.api.post("/suppressions", {"address": "IN.1"}))
    assert [each["contact_id"] for each in listed(acme, "/suppressions")] == [
        people["Asha"],
        people["Carla"],
    ]

    assert rival.api.delete(f"/suppressions/{rule['id']}").status_code == 404
    assert refusal(acme.api.delete(f"/suppressions/{consent['id']}")) == (422, "not_yours_to_lift")
    ok(acme.api.delete(f"/suppressions/{rule['id']}"))
    ok(acme.api.patch(f"/contacts/{people['Carla']}", {"consent": "opted_in"}))

    assert initials(acme, suppressed="true") == ""


def test_a_tenant_chooses_its_stop_words(acme):
    assert refusal(acme.api.put("/keywords", {"stop": ["Pare"], "start": ["PARE!"]}))[0] == 400

    ok(acme.api.put("/keywords", {"stop": ["Pare"], "start": ["Voltar"]}))

    assert ok(acme.api.get("/keywords")) == {"stop": ["Pare"], "start": ["Voltar"]}


def test_the_log_cannot_be_altered_even_by_the_databases_owner(people, db):
    for statement in (
        "DELETE FROM contacts_contactchange",
        "UPDATE contacts_contactchange SET actor_name = 'nobody'",
        "UPDATE contacts_contactchange SET before = NULL, after = NULL",
    ):
        with pytest.raises(psycopg.errors.RaiseException):
            db.superuser.execute(statement)


def test_erasure_reaches_deleted_and_merged_contacts_and_keeps_the_opt_out(acme, monkeypatch):
    erased = []
    monkeypatch.setattr(hooks.contact_erased, "_receivers", [lambda **call: erased.append(call)])
    first = ok(
        acme.api.post("/contacts", {"phone": PHONE, "name": "Asha 1", "consent": "opted_out"})
    )
    ok(acme.api.delete(f"/contacts/{first['id']}"))
    kept = ok(acme.api.post("/contacts", {"phone": PHONE, "name": "Asha 2"}))
    ok(acme.api.post("/contacts", {"user_id": "IN.1", "name": "Asha 3"}))
    ok(acme.api.post("/contacts", {"phone": "+919876500002", "name": "Ben"}))
    with acme.scope():
        resolve_contacts(
            tenant_id=acme.tenant.id, contact_inputs=[ContactInput(Address(PHONE, "IN.1"))]
        )

    assert ok(acme.api.post(f"/contacts/{kept['id']}/erase")) == {"contacts": 3}

    log = str(listed(acme, "/contact-changes"))
    assert ("Asha" in log, "Ben" in log, len(erased)) == (False, True, 3)
    assert ok(acme.api.post("/contacts/erase", {"address": PHONE})) == {"contacts": 0}
    assert ok(acme.api.post("/contacts", {"user_id": "IN.1"}))["suppressed"]
