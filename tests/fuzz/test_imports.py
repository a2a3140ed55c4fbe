import datetime
import io
import zipfile
from contextlib import suppress

import openpyxl
from hypothesis import strategies as st

from apps.contacts.addresses import parse_phone
from apps.contacts.imports.entries import EntryReader
from apps.contacts.imports.errors import BadRow
from apps.contacts.imports.mapping import guess_columns
from apps.contacts.imports.tables import open_table
from apps.core.errors import ServiceError
from tests.support.fuzzing import damaged_bytes, fuzz

ROWS = [
    ["Name", "Phone", "Country", "Labels", "Consent", "Consent at", "City"],
    ["José Müller", "+919876500001", "IN", "vip", "yes", datetime.date(2026, 1, 31), "Pune"],
    ["Bob", 7911123456, "GB", "new", True, datetime.date(2025, 5, 1), 1.5],
]
CSV = "\r\n".join(",".join(map(str, row)) for row in ROWS)
SPLINTERS = [
    *(b'"', b",", b";", b"\t", b"\r", b"\n", b"\x00", b"\xff", b"\xef\xbb\xbf", b"\xed\xa0\x80"),
    *(b"-1", b"1e999", b"nan", b"9" * 5000, b"," * 300, b"_xD800_", b"&#0;", b"PK\x01\x02"),
    *("²".encode(), "٣".encode(), "İ".encode(), b"\xff\xff\xff\x7f"),
]


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ROWS:
        book.active.append(row)
    book.save(file)
    with zipfile.ZipFile(file) as archive:
        # The rest is never read, and holds the time of saving.
        wanted = [name for name in archive.namelist() if name.startswith("xl/")]
        return {name: archive.read(name) for name in wanted if "theme" not in name}


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def with_damaged(name):
    return damaged_bytes(PARTS[name], SPLINTERS).map(lambda part: zipped({**PARTS, name: part}))


PARTS = workbook()
TEXT_FILES = st.one_of(
    damaged_bytes(CSV.encode(encoding), SPLINTERS) for encoding in ("utf-8", "cp1252", "utf-16")
)
WORKBOOKS = st.one_of(*map(with_damaged, PARTS), damaged_bytes(zipped(PARTS), SPLINTERS))


@fuzz(300, content=TEXT_FILES | WORKBOOKS)
def test_a_damaged_file_is_refused_or_gives_text_that_can_be_stored(content):
    with suppress(ServiceError), open_table(io.BytesIO(content)) as table:
        table.count_rows()
        reader = EntryReader(guess_columns(table, "", insist=True), country="")
        for _, cells in table.rows():
            with suppress(BadRow):
                entry = reader.read(cells)
                assert entry.address.keys
                if phone := entry.address.phone:
                    assert parse_phone(phone) == phone
                assert b"\x00" not in "".join([entry.name, *entry.fields.values()]).encode()


def test_an_import_of_a_damaged_file_ends_and_says_how(acme, upload, worker):
    @fuzz(15, content=TEXT_FILES | WORKBOOKS)
    def run(content):
        response = upload(acme, content)
        assert response.status_code in (202, 400, 413), response.content
        if response.status_code == 202:
            worker.run()
            job = acme.api.get(f"/imports/{response.json()['id']}").json()
            assert job["status"] == "done" or (job["status"] == "failed" and job["errors"]), job

    run()
