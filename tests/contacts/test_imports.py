import csv
import io
from datetime import timedelta
from unittest.mock import Mock
from uuid import UUID

import pytest
import time_machine
from django.utils import timezone

from apps.contacts import storage, tasks
from apps.contacts.imports import running
from apps.contacts.models import Label
from apps.events import outbox
from tests.contacts.test_files import with_sheet
from tests.support.api import ok, refusal
from tests.support.races import race

MESSY = """Spring customers

Mobile;Name;Tags;City
098765 00001;Asha;vip;Pune
9.19877E+11;Ben;;Goa
+91 98765-00001;;new, VIP;
;Nobody;;
+447911123456;=cmd();;Leeds
"""


class Killed(BaseException):
    pass


def numbered(count):
    return "phone\n" + "".join(f"+9198765{n:05}\n" for n in range(count))


def counts(job):
    return job["status"], job["created"], job["updated"], job["rejected"]


def contacts(company):
    return ok(company.api.get("/contacts", limit=1000))["results"][::-1]


def download(company, path):
    return b"".join(company.api.get(path).streaming_content)


def stored_files(settings):
    return [path for path in settings.MEDIA_ROOT.rglob("*") if path.is_file()]


def test_a_messy_file_merges_duplicates_and_names_each_rejected_row(acme, import_file, settings):
    job = import_file(acme, MESSY, default_country="in", label="Spring")

    assert counts(job) == ("done", 2, 1, 2)
    assert [error["row"] for error in job["errors"]] == [5, 7]
    assert "scientific notation" in job["errors"][0]["message"]
    assert [(c["phone"], c["name"], c["labels"], c["fields"]) for c in contacts(acme)] == [
        ("+919876500001", "Asha", ["new", "Spring", "vip"], {"city": "Pune"}),
        ("+447911123456", "=cmd()", ["Spring"], {"city": "Leeds"}),
    ]
    assert stored_files(settings) == []


def test_a_file_too_large_for_memory_is_read_from_disk(acme, import_file, settings):
    settings.FILE_UPLOAD_MAX_MEMORY_SIZE = 10

    assert counts(import_file(acme, numbered(3))) == ("done", 3, 0, 0)


def test_rejected_rows_can_be_downloaded_mended_and_uploaded(acme, import_file):
    job = import_file(acme, MESSY, default_country="IN")
    rejected = download(acme, f"/imports/{job['id']}/rejected.csv")

    again = import_file(acme, rejected.replace(b"9.19877E+11", b"+919876543210"))

    assert counts(again) == ("done", 1, 0, 1)
    assert (contacts(acme)[-1]["name"], contacts(acme)[-1]["fields"]) == ("Ben", {"city": "Goa"})


def test_no_phone_number_or_name_is_readable_in_the_database(acme, import_file, db):
    rows = ["+919876500001,Asha", "+919876500005,+919876500005", "+919876500002," + "x" * 300]
    import_file(
        acme,
        "\n".join(["phone,name", *rows]),
    )
    ok(acme.api.patch(f"/contacts/{contacts(acme)[0]['id']}", {"phone": "+919876500003"}))
    ok(acme.api.post("/suppressions", {"address": "+919876500004"}))

    tables = db.superuser.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    dump = str([db.superuser.execute(f"TABLE {name}").fetchall() for (name,) in tables.fetchall()])

    assert acme.tenant.name in dump
    assert "Asha" not in dump
    assert "987650000" not in dump


def test_our_export_imports_back_unchanged(acme, rival, import_file):
    fields = {"mobile": "0012", "note": '\'quoted, "twice"', "customer": "-5"}
    for body in (
        {"phone": "+919876500001", "name": "=1+1", "labels": ["a b", "+vip"], "fields": fields},
        {"user_id": "BR.77", "name": "Zoë 🌸", "lists": ["Q1"], "consent": "opted_out"},
        {"phone": "+5531987654321", "consent": "opted_in", "consent_source": "Web form"},
    ):
        ok(acme.api.post("/contacts", body))
    before, file = contacts(acme), download(acme, "/contacts.csv")

    assert counts(import_file(acme, file)) == ("done", 0, 3, 0)
    assert contacts(acme) == before
    assert len(ok(acme.api.get("/contact-changes"))["results"]) == 3
    assert counts(import_file(rival, file)) == ("done", 3, 0, 0)
    assert download(rival, "/contacts.csv") == file
    first = list(csv.reader(io.StringIO(file.decode("utf-8-sig"))))[1]
    assert first[:3] == ["'+919876500001", "", "'=1+1"]


def test_an_import_never_undoes_an_opt_out_even_of_a_deleted_contact(acme, import_file):
    import_file(acme, "phone,opt-in\n+919876500001,no\n+919876500002,no\n+919876500003,\n")
    ok(acme.api.delete(f"/contacts/{contacts(acme)[1]['id']}"))

    import_file(acme, "phone,opt-in\n+919876500001,yes\n+919876500002,yes\n+919876500003,yes\n")

    assert {c["phone"][-1]: (c["consent"], c["suppressed"]) for c in contacts(acme)} == {
        "1": ("opted_out", True),
        "2": ("opted_out", True),
        "3": ("opted_in", False),
    }


def test_an_import_resumes_where_its_worker_died(acme, upload, worker, settings, monkeypatch):
    settings.IMPORT_BATCH_ROWS = 10
    job, insert, calls = ok(upload(acme, numbered(34) + "bad\n")), storage.insert, []

    def die_in_third_batch(*arguments, **options):
        insert(*arguments, **options)
        calls.append(1)
        if len(calls) == 3:
            raise Killed

    monkeypatch.setattr(storage, "insert", die_in_third_batch)
    with pytest.raises(Killed):
        running.run_import(job_id=UUID(job["id"]))
    worker.run()
    assert counts(ok(acme.api.get(f"/imports/{job['id']}"))) == ("running", 20, 0, 0)
    assert tasks.resume_imports() == 0

    with time_machine.travel(timezone.now() + timedelta(seconds=31)):
        assert tasks.resume_imports() == 1
        worker.run()

    assert counts(ok(acme.api.get(f"/imports/{job['id']}"))) == ("done", 34, 0, 1)


def test_damage_found_while_reading_ahead_keeps_the_rows_before_it(acme, import_file, settings):
    settings.IMPORT_BATCH_ROWS = 1000
    cells = ["phone", *(f"+9198765{n:05}" for n in range(1900))]
    rows = "".join(f'<row><c t="str"><v>{cell}</v></c></row>' for cell in cells)

    job = import_file(acme, with_sheet(f"<a>{rows}</b>"))

    assert (counts(job), "damaged" in job["errors"][0]["message"]) == (("failed", 1000, 0, 0), True)


def test_workers_that_all_think_an_import_theirs_count_each_row_once(acme, upload, settings):
    settings.IMPORT_BATCH_ROWS, settings.IMPORT_LEASE_SECONDS = 10, -1
    job = ok(upload(acme, numbered(100)))

    race(lambda _: running.run_import(job_id=UUID(job["id"])), range(4))

    assert counts(ok(acme.api.get(f"/imports/{job['id']}"))) == ("done", 100, 0, 0)


def test_two_imports_of_the_same_people_create_each_once(acme, upload, settings):
    settings.IMPORT_BATCH_ROWS = 20
    header, *rows = numbered(100).splitlines()
    jobs = [ok(upload(acme, "\n".join([header, *each]))) for each in (rows, rows[::-1], rows)]

    race(lambda job: running.run_import(job_id=UUID(job["id"])), jobs)

    assert sum(job["created"] for job in ok(acme.api.get("/imports"))["results"]) == 100
    assert len(contacts(acme)) == 100


def test_an_import_that_kills_every_worker_is_given_up(acme, upload, settings, monkeypatch):
    settings.IMPORT_LEASE_SECONDS = -1
    job = ok(upload(acme, numbered(3)))
    monkeypatch.setattr(storage, "insert", Mock(side_effect=Killed))
    for _ in range(5):
        with pytest.raises(Killed):
            running.run_import(job_id=UUID(job["id"]))

    running.run_import(job_id=UUID(job["id"]))

    [error] = ok(acme.api.get(f"/imports/{job['id']}"))["errors"]
    assert "kept stopping" in error["message"]


def test_rows_with_one_label_too_many_are_rejected(acme, import_file, monkeypatch):
    monkeypatch.setattr(Label, "limit", 1)

    job = import_file(acme, "phone,tags\n+919876500001,a\n+919876500002,b\n+919876500003,A\n")

    assert job["errors"] == [{"row": 3, "message": "You can have 1 labels. Delete some."}]


def test_a_reviewed_import_uses_the_chosen_columns(acme, upload, worker):
    draft = ok(upload(acme, "Phone,Mobile,Who\n+14155550123,9876500001,Asha\n", review="true"))
    assert (draft["status"], draft["columns"]) == ("draft", ["phone", "ignore", "field:who"])
    start = f"/imports/{draft['id']}/start"
    assert refusal(acme.api.post(start, {"columns": ["phone", "phone", "name"]}))[0] == 400

    ok(acme.api.post(start, {"columns": ["ignore", "phone", "name"], "default_country": "IN"}))
    worker.run()

    assert [(c["phone"], c["name"]) for c in contacts(acme)] == [("+919876500001", "Asha")]
    assert refusal(acme.api.post(start)) == (409, "conflict")


def test_a_cancelled_import_adds_nothing_more(acme, upload, worker, settings):
    job = ok(upload(acme, numbered(3)))

    cancelled = ok(acme.api.post(f"/imports/{job['id']}/cancel"))
    worker.run()

    assert cancelled["errors"] == [{"row": None, "message": "The import was cancelled."}]
    assert (contacts(acme), stored_files(settings)) == ([], [])


def test_forgotten_drafts_and_old_rejected_rows_are_removed(acme, upload, import_file, settings):
    job = import_file(acme, MESSY)
    upload(acme, numbered(1), review="true")

    with time_machine.travel(timezone.now() + timedelta(days=31)):
        tasks.clear_import_leftovers()

    assert ok(acme.api.get(f"/imports/{job['id']}"))["errors"] == []
    assert stored_files(settings) == []


def test_files_beyond_the_limits_are_refused_at_once(acme, upload, settings):
    settings.IMPORT_MAX_ROWS, settings.IMPORT_MAX_BYTES = 5, 1000

    assert upload(acme, numbered(5) + "\n\n").status_code == 202
    assert refusal(upload(acme, numbered(6))) == (413, "too_large")
    assert refusal(upload(acme, numbered(1) + " " * 1000)) == (413, "too_large")
    assert refusal(upload(acme, numbered(1), default_country="XX")) == (400, "invalid_request")
    assert "phone" in upload(acme, "name,email\nAsha,a@example.com\n").json()["error"]["message"]
    [kept] = stored_files(settings)
    assert b"phone" not in kept.read_bytes()


def test_an_import_is_announced_logged_and_private(acme, rival, import_file, monkeypatch):
    events = []
    monkeypatch.setattr(outbox, "emit", events.extend)
    ok(acme.api.post("/contacts", {"phone": "+919876500001", "name": "A", "labels": ["old"]}))

    job = import_file(acme, "phone,name\n+919876500001,Asha\n", label="new")

    assert [(event.type, event.data["updated"]) for event in events] == [
        ("import.started", 0),
        ("import.done", 1),
    ]
    [change] = ok(acme.api.get("/contact-changes", import_id=job["id"]))["results"]
    assert (change["action"], change["source"]) == ("updated", "import")
    assert change["before"] == {"name": "A", "labels": ["old"]}
    assert change["after"] == {"name": "Asha", "labels": ["new", "old"]}
    assert rival.api.get(f"/imports/{job['id']}/rejected.csv").status_code == 404
