"""The readers, on files as people save them."""

import datetime
import io
import zipfile

import openpyxl
import pytest

from apps.contacts.imports import delimited, xlsx
from apps.contacts.imports.entries import EntryReader
from apps.contacts.imports.mapping import guess_columns
from apps.contacts.imports.tables import open_table
from apps.core.errors import ServiceError

PLAIN = "Name,Phone,City\nJosé Müller,+919876500001,Pune\nBob,+447911123456,Leeds\n"
PEOPLE = [
    ("+919876500001", "José Müller", {"city": "Pune"}),
    ("+447911123456", "Bob", {"city": "Leeds"}),
]


def read(content, **options):
    raw = content.encode() if isinstance(content, str) else content
    with open_table(io.BytesIO(raw), **options) as table:
        total = table.count_rows()
        reader = EntryReader(guess_columns(table, "", insist=True), country="", values=table.values)
        entries = [reader.read(cells) for _, cells in table.rows()]
    assert total == len(entries)
    return [(entry.address.phone, entry.name, entry.fields) for entry in entries]


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def with_sheet(xml, link="</Relationships>", strings="<sst/>"):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook([]))) as old, zipfile.ZipFile(file, "w", 8) as new:
        for name in old.namelist():
            part = xml if name.endswith("sheet1.xml") else old.read(name).decode()
            new.writestr(name, part.replace("</Relationships>", link))
        new.writestr("xl/strings.xml", strings)
    return file.getvalue()


FORMS = {
    "bom": PLAIN.encode("utf-8-sig"),
    "utf-16 with tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "cp1252 with semicolons": PLAIN.replace(",", ";").encode("cp1252"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "a title": "Phone list, March\n\n" + PLAIN,
    "export details": "Exported,2026-03-02\nPhone:,+14155550123\n" + PLAIN,
    "a separator line": "sep=;\n" + PLAIN.replace(",", ";"),
    "empty rows": PLAIN.replace("\n", "\n,,\n \n"),
    "other headings": PLAIN.replace("Name,Phone,City", "FULL NAME , Mobile No.,city"),
    "portuguese headings": PLAIN.replace("Name,Phone", "Nome,Número de telefone"),
    "an unknown heading": PLAIN.replace("Phone", "Puhelin"),
    "accents apart": PLAIN.replace("é", "e\u0301").replace(" ", "\xa0"),
    "a nul": PLAIN.replace("Bob", "Bob\0"),
    "a line break in a name": PLAIN.replace("José Müller", '"José\r\nMüller"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_text_file_is_read_however_it_was_saved(form):
    assert read(FORMS[form]) == PEOPLE


@pytest.mark.parametrize(
    ("name", "phone", "encoding"),
    [
        ("Иван Петров", "+919876500001", "cp1251"),
        ("Γιώργος Παπάς", "+306912345678", "cp1253"),
        ("Łukasz Wąs", "+48512345678", "cp1250"),
        ("Şule Yılmaz", "+905321234567", "cp1254"),
        ("山田太郎", "+819012345678", "cp932"),
        ("王小明", "+8613812345678", "gbk"),
        ("Zoë", "+919876500001", "cp1252"),
    ],
)
def test_a_code_page_is_told_from_its_letters_or_the_numbers(name, phone, encoding):
    assert read(f"name,phone\n{name},{phone}\n".encode(encoding)) == [(phone, name, {})]


def test_an_unclear_code_page_has_to_be_chosen():
    file = "name,phone\n王小明,+919876500001\n".encode("gbk")

    with pytest.raises(ServiceError, match="unclear which encoding"):
        read(file)
    assert read(file, encoding="gbk") == [("+919876500001", "王小明", {})]


@pytest.mark.parametrize(
    ("file", "person"),
    [
        ("+919876500001\n", ("+919876500001", "", {})),
        ("Asha;919876500001\n", ("+919876500001", "Asha", {})),
        ("Contacts\nnumber\n919876500001\n", ("+919876500001", "", {})),
        ("First name,Surname,Tel\nAsha,Rao,+919876500001\n", ("+919876500001", "Asha Rao", {})),
        ("Country code,Mobile\n91,98765 00001\n", ("+919876500001", "", {})),
        ("Phone,WhatsApp\n+14155550123,+919876500001\n", ("+919876500001", "", {})),
        (
            "Phone type,Phone\nMobile,+919876500001\n",
            ("+919876500001", "", {"phone_type": "Mobile"}),
        ),
        ("phone,name\n+919876500001,(415) 555-0123 x9\n", ("+919876500001", "", {})),
        ("phone,name\n+919876500001,1203 № 4500\n", ("+919876500001", "1203 № 4500", {})),
        ('phone,name\n+919876500001,"Ash" Rao\n', ("+919876500001", "Ash Rao", {})),
    ],
)
def test_columns_are_found(file, person):
    assert read(file) == [person]


def test_a_workbook_is_read_from_its_sheet_of_contacts():
    people = [
        ["Customers"],
        [],
        [None, "Phone", "Name", "Joined", "Spend"],
        [None, 919876500001, "Asha", datetime.date(2026, 3, 2), 0.1 + 0.2],
        [None, 447911123456.0, "Bob"],
    ]

    assert read(workbook([["Notes"]], people)) == [
        ("+919876500001", "Asha", {"joined": "2026-03-02", "spend": "0.3"}),
        ("+447911123456", "Bob", {}),
    ]


def test_shared_strings_are_read_as_excel_writes_them():
    link = '<Relationship Id="s" Type="x/sharedStrings" Target="strings.xml"/></Relationships>'
    strings = (
        "<sst><si><t>Phone</t></si><si><t>Name</t></si>"
        "<si><r><t>山田</t></r><r><t>_x000D_太郎</t></r><rPh><t>ヤマダ</t></rPh></si></sst>"
    )
    sheet = (
        '<x:a xmlns:x="x"><x:row><x:c t="s"><x:v>0</x:v></x:c><x:c t="s"><x:v>1</x:v></x:c></x:row>'
        "<x:row><x:c><x:f>A9+1</x:f><x:v>8.19012345678E11</x:v></x:c>"
        '<x:c t="s"><x:v>2</x:v></x:c></x:row><x:row><x:c s="0"/></x:row></x:a>'
    )

    file = with_sheet(sheet, link=link, strings=strings)

    assert read(file) == [("+819012345678", "山田 太郎", {})]


def test_a_number_that_went_through_csv_and_back_is_not_taken_at_its_word():
    with pytest.raises(ValueError, match="scientific notation"):
        read(workbook([["Phone"], [9.19877e11]]))


def with_entries_patched(offset, patch):
    """A workbook with these bytes in each entry of its zip directory."""
    first, *entries = workbook(TWO_PEOPLE).split(b"PK\x01\x02")
    at = offset - 4
    return b"PK\x01\x02".join([first, *(e[:at] + patch + e[at + len(patch) :] for e in entries)])


TWO_PEOPLE = [["Phone"], ["+919876500001"]]
REFUSED = {
    "empty": (b"", "empty"),
    "two phone columns": ("Phone,Mobile\n+14155550123,+919876500001\n", "“Phone” and “Mobile”"),
    "no headings": ("Asha,Pune,+919876500001\n", "no headings"),
    "open quote": ('phone,name\n+919876500001,"Asha\n+919876500002,Ben\n', "Row 2 opens a quot"),
    "open quote after a stray one": (
        'phone,name,city\n+919876500001,"Ash" Rao,"Pune\n+919876500002,Ben,Goa\n',
        "Row 2 opens a quot",
    ),
    "stray byte": (PLAIN.encode().replace(b"Bob", b"B\xf6b"), "Row 3 has a character"),
    "endless row": ("phone\n" + "9" * 200_000, "Row 2 .* 100,000 characters"),
    "picture": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a spreadsheet"),
    "cut xls": (b"\xd0\xcf\x11\xe0" + bytes(100), "damaged"),
    "cut workbook": (workbook(TWO_PEOPLE)[:900], "damaged"),
    "two sheets": (workbook(TWO_PEOPLE, TWO_PEOPLE), "Several sheets"),
    "entities": (with_sheet('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'), "damaged"),
    "far cell": (with_sheet('<a><row><c r="XFD1"><v>1</v></c></row></a>'), "200 columns"),
    "endless nesting": (with_sheet("<a>" * 200 + " " * 2**16 + "</a>" * 200), "damaged"),
    "endless names": (with_sheet(f"<a>{''.join(f'<b{n}/>' for n in range(2000))}</a>"), "damaged"),
    "bzip2": (with_entries_patched(10, b"\x0c"), "damaged"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_file_that_cannot_be_read_is_refused_with_the_cause(case):
    file, cause = REFUSED[case]
    with pytest.raises(ServiceError, match=cause):
        read(file)


def test_a_workbook_on_disk_that_points_before_its_start_is_refused(tmp_path):
    whole = workbook(TWO_PEOPLE)
    (path := tmp_path / "cut.xlsx").write_bytes(whole[:4] + whole[-1500:])

    with path.open("rb") as file, pytest.raises(ServiceError, match="damaged"), open_table(file):
        pass


def test_a_file_of_endless_empty_lines_is_refused(monkeypatch):
    monkeypatch.setattr(delimited, "_MAX_LINES", 10)

    assert read(PLAIN + "\n" * 7) == PEOPLE
    with pytest.raises(ServiceError, match="over 10 lines"):
        read(PLAIN + "\n" * 8)


def test_finding_the_table_does_not_read_a_sheet_to_its_end(monkeypatch):
    monkeypatch.setattr(xlsx, "_HEAD_CHUNKS", 1)
    row = '<row><c t="str"><v>%s</v></c></row>'
    file = with_sheet("<a>" + row % "Phone" + row % "+919876500001" + "<row/>" * 20_000 + "<<")

    with open_table(io.BytesIO(file)) as table:
        assert table.sample == [["+919876500001"]]


def test_a_workbook_that_unpacks_too_far_is_refused(settings):
    settings.IMPORT_MAX_UNPACKED_BYTES = 2**20
    with pytest.raises(ServiceError, match="unpacks to over 1 MB"):
        read(with_sheet(" " * 2**20))
