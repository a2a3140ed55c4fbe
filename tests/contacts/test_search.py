"""A search for words gives the same contacts before, during and after their indexing."""

import threading
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest
from django.db import connection

from apps.contacts import tasks
from apps.contacts.addresses import Address
from apps.contacts.identities import ContactInput, resolve_contacts
from apps.contacts.models import Import, SearchBacklog, SearchEntry
from apps.contacts.search import finding, hashes, indexing
from apps.core import sql
from apps.core.scope import system_scope, tenant_scope
from tests.support.api import ok
from tests.support.messages import phone

PEOPLE = """phone,name,city,note
+919876500001,Asha Rao,Pune,"say ""hi"" \\ 50%"
+919876500002,Ben,Goa,
+919876500003,王小明,北京市,
+919876500004,,,
"""


def found(company, words):
    results = ok(company.api.get("/contacts", q=words, limit=1000))["results"]
    return sorted(each["name"] for each in results)


def candidates(company, words):
    with tenant_scope(company.tenant.id):
        ids = finding.candidates(tenant_id=company.tenant.id, words=words)
    return ids if ids is None else sorted(map(str, ids))


def add(company, position=1, **values):
    return ok(company.api.post("/contacts", {"phone": phone(position), **values}))["id"]


@system_scope()
def stored():
    return SearchEntry.objects.count(), SearchBacklog.objects.count()


def test_words_are_sought_within_a_name_or_one_field(acme, rival, import_file):
    import_file(acme, PEOPLE)
    import_file(rival, "phone,name\n+919876500001,Asha Rival\n")
    expected = {
        **{words: ["Asha Rao"] for words in ["asha", "HA R", "pun", '"hi"', "\\ 50%", "%", "ra"]},
        **{words: ["王小明"] for words in ["小明", "北京市"]},
        **{words: [] for words in ["rival", "rao pune", "raopune", "city", "[]", '", "', "b_n"]},
    }

    assert {words: found(acme, words) for words in expected} == expected
    assert tasks.index_contacts() == 4
    assert {words: found(acme, words) for words in expected} == expected
    assert stored() == (4, 0)


def test_accents_and_case_do_not_count_in_names_or_fields(acme):
    typed = {
        "Émile Zoë": ["emile", "ÉMILE ZOE", "e\u0301mile", "zo"],
        "Łukasz Søren": ["lukasz", "soren"],
        "Strauß": ["strauss", "STRAUß"],
        "İpek Yıldız": ["ipek yildiz"],
        "Nguyễn Đức": ["nguyen duc"],
        "O’Brien": ["o'brien"],
        "Алёна": ["алена"],
        "أَحمد": ["احمد"],
        "Οδός": ["ΟΔΟΣ"],
        "किरण": ["किर"],
        "Nana": ["nana"],
    }
    for position, text in enumerate(typed):
        add(acme, 2 * position, name=text)
        add(acme, 2 * position + 1, name="-", fields={"note": text})
    expected = {words: ["-", text] for text, all_words in typed.items() for words in all_words}
    expected |= {"anan": [], "करण": [], "\u0301": []}

    assert {words: found(acme, words) for words in expected} == expected
    tasks.index_contacts()
    assert {words: found(acme, words) for words in expected} == expected


def test_a_contact_is_found_by_its_id_whole_or_short(acme, rival):
    id = add(acme, 1, name="Asha")
    add(acme, 2, name="Ben", fields={"order": "12345678"})

    assert [found(acme, text) for text in (id, id[-8:].upper(), f"…{id[-8:]}")] == [["Asha"]] * 3
    assert (found(acme, "12345678"), found(rival, id[-8:])) == (["Ben"], [])


def test_the_index_leaves_only_the_tenants_contacts_that_may_match(acme, rival):
    asha, ben = add(acme, 1, name="Asha"), add(acme, 2, name="Ben")
    add(rival, name="Asha")

    assert candidates(acme, "asha") == [asha, ben]
    tasks.index_contacts()
    assert [candidates(acme, words) for words in ("asha", "nobody", "as")] == [[asha], [], None]


def test_a_change_is_found_at_once_and_the_old_text_is_forgotten(acme):
    id = add(acme, name="Asha", fields={"city": "Pune"})
    tasks.index_contacts()

    ok(acme.api.patch(f"/contacts/{id}", {"name": "Meera"}))
    assert (found(acme, "meera"), found(acme, "asha")) == (["Meera"], [])
    tasks.index_contacts()
    assert (candidates(acme, "meera"), candidates(acme, "asha")) == ([id], [])

    [field] = ok(acme.api.get("/custom-fields"))["results"]
    acme.api.delete(f"/custom-fields/{field['id']}")
    tasks.index_contacts()
    assert (candidates(acme, "meera"), candidates(acme, "pune")) == ([id], [])


def test_nothing_of_an_erased_person_stays_in_the_index(acme):
    id = add(acme, name="Asha")
    tasks.index_contacts()
    assert stored() == (1, 0)

    ok(acme.api.post(f"/contacts/{id}/erase"))
    tasks.index_contacts()

    assert stored() == (0, 0)


def test_a_contact_without_text_and_a_change_of_labels_cost_nothing(acme):
    id = add(acme, 1, name="Asha")
    tasks.index_contacts()

    add(acme, 2)
    ok(acme.api.patch(f"/contacts/{id}", {"labels": ["vip"]}))

    assert stored() == (1, 0)


def test_a_contact_with_too_much_text_is_still_found(acme):
    id = add(acme, name="Asha", fields={"a": "x" * 1000, "b": "needle"})
    tasks.index_contacts()

    assert (found(acme, "needle"), found(acme, "nobody")) == (["Asha"], [])
    assert candidates(acme, "nobody") == [id]


@pytest.mark.parametrize("limit", ["MOST_CANDIDATES", "_COMMON_IN_SAMPLE"])
def test_words_that_many_have_are_sought_without_the_index(acme, monkeypatch, limit):
    monkeypatch.setattr(finding, limit, 2)
    for position in range(3):
        add(acme, position, name="Rao")
    tasks.index_contacts()

    assert (candidates(acme, "rao"), found(acme, "rao")) == (None, ["Rao"] * 3)


def test_words_that_only_the_newest_have_are_sought_in_the_index(acme, monkeypatch):
    monkeypatch.setattr(finding, "_SAMPLE", 2)
    monkeypatch.setattr(finding, "_COMMON_IN_SAMPLE", 1)
    ids = [
        add(acme, position, name=name) for position, name in enumerate(["Ben"] * 2 + ["Rao"] * 2)
    ]
    tasks.index_contacts()

    assert candidates(acme, "rao") == ids[2:]


def test_a_search_uses_the_index_and_leaves_its_callers_scope_as_it_was(acme):
    add(acme, name="Asha")
    tasks.index_contacts()
    state = """SELECT current_user, current_setting('franker.tenant'),
        current_setting('enable_sort'), pg_stat_get_xact_numscans('search_by_trigram'::regclass)"""

    with tenant_scope(acme.tenant.id):
        [(*before, scans)] = sql.rows(state)
        finding.candidates(tenant_id=acme.tenant.id, words="asha")
        assert sql.rows(state) == [(*before, scans + 2)]


def test_a_merged_contact_is_found_by_what_it_took_over(acme):
    kept = add(acme, 1, fields={"city": "Pune"})
    ok(acme.api.post("/contacts", {"user_id": "IN.1", "name": "Asha"}))
    tasks.index_contacts()

    with tenant_scope(acme.tenant.id):
        resolve_contacts(
            tenant_id=acme.tenant.id, contact_inputs=[ContactInput(Address(phone(1), "IN.1"))]
        )
    tasks.index_contacts()

    assert (candidates(acme, "asha"), stored()) == ([kept], (1, 0))


def test_a_large_import_is_indexed_in_batches_once_it_has_ended(acme, import_file):
    import_file(acme, "".join(f"{phone(n)},Customer {n}x\n" for n in range(1200)))
    assert (found(acme, "r 7x"), stored()) == (["Customer 7x"], (0, 3))

    for status, count in [(Import.Status.RUNNING, 0), (Import.Status.DONE, 1200)]:
        with system_scope():
            Import.objects.update(status=status, path="upload")
        assert tasks.index_contacts() == count
    assert (len(candidates(acme, "r 7x")), stored()) == (1, (1200, 0))


def test_a_slow_sweep_cannot_put_an_older_text_back(acme, monkeypatch):
    id = add(acme, name="Asha")
    has_read, may_write, of_text = threading.Event(), threading.Event(), hashes.trigrams

    def slowly(*arguments):
        if not has_read.is_set():
            has_read.set()
            may_write.wait(10)
        return of_text(*arguments)

    def sweep():
        indexing.index_backlog()
        connection.close()

    monkeypatch.setattr(hashes, "trigrams", slowly)
    with ThreadPoolExecutor() as threads:
        slow = threads.submit(sweep)
        assert has_read.wait(10)
        ok(acme.api.patch(f"/contacts/{id}", {"name": "Meera"}))
        assert (tasks.index_contacts(), found(acme, "meera")) == (0, ["Meera"])
        may_write.set()
        slow.result()

    assert (candidates(acme, "meera"), candidates(acme, "asha")) == ([id], [])


def test_the_index_misses_nothing_that_reading_every_contact_finds(acme, import_file, monkeypatch):
    random = Random(1)
    names = ["".join(random.choices("abAB ßẞİıiΣςσéÉ王😀%_\\", k=8)).strip() for _ in range(150)]
    import_file(acme, "phone,name\n" + "".join(f"{phone(n)},x{e}\n" for n, e in enumerate(names)))
    searches = [f"x{name[:3]}".swapcase() for name in names[:20]] + [e[2:6] for e in names[:20]]
    tasks.index_contacts()

    indexed = [found(acme, words) for words in searches]
    assert sum(candidates(acme, words) is not None for words in searches) >= 35
    monkeypatch.setattr(finding, "candidates", lambda **_: None)

    assert indexed == [found(acme, words) for words in searches]
    assert sum(map(bool, indexed)) >= 20
