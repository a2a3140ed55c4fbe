"""A workbook is imported as its owner sees it."""

import io
import shutil
import subprocess
import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt

from tests.contacts.test_files import read, with_sheet, workbook
from tests.support.api import ok

# A cell's value, its number format, and what a spreadsheet shows for it.
SHOWN = [
    (6791, "00000", "06791"),
    (1234.5, "#,##0.00", "1,234.50"),
    (0.256, "0.0%", "25.6%"),
    (0.1 + 0.2, "General", "0.3"),
    (12, '"$"#,##0.00', "$12.00"),
    (-7, "0;(0)", "(7)"),
    (123456789, "000-00-0000", "123-45-6789"),
    (date(2026, 3, 4), "dd/mm/yyyy", "2026-03-04"),
]
HEADINGS = ["phone", *(f"c{n}" for n in range(len(SHOWN)))]
AS_SHOWN = [("+919876500001", "", dict(zip(HEADINGS[1:], (e[2] for e in SHOWN), strict=True)))]


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def formatted():
    book = openpyxl.Workbook()
    book.active.append(HEADINGS)
    book.active.append([919876500001, *(value for value, _, _ in SHOWN)])
    for cell, (_, code, _) in zip(book.active[2][1:], SHOWN, strict=True):
        cell.number_format = code
    return saved(book)


def partly_hidden():
    book = openpyxl.Workbook()
    for row in (["phone", "secret"], ["+919876500001", "a"], ["+919876500002", "b"]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = book.active.column_dimensions["B"].hidden = True
    old = book.create_sheet("Old")
    old.append(["phone"])
    old.append(["+919876500003"])
    old.sheet_state = "hidden"
    return saved(book)


def assert_nothing_hidden_is_imported(company, job):
    [contact] = ok(company.api.get("/contacts"))["results"]
    assert (contact["phone"], contact["fields"]) == ("+919876500001", {})
    assert [each["row"] for each in job["errors"] if "hidden" in each["message"]] == [3]
    assert job["warnings"] == [
        "The hidden sheet “Old” is not imported.",
        "The hidden column “secret” is not imported.",
    ]


def test_xlsx_cells_are_kept_as_shown():
    assert read(formatted()) == AS_SHOWN


def test_xls_cells_are_kept_as_shown():
    book = xlwt.Workbook()
    sheet = book.add_sheet("People")
    cells = [(919876500001, "General", ""), *SHOWN]
    for column, (heading, (value, code, _)) in enumerate(zip(HEADINGS, cells, strict=True)):
        sheet.write(0, column, heading)
        sheet.write(1, column, value, xlwt.easyxf(num_format_str=code))

    assert read(saved(book)) == AS_SHOWN


def test_ods_cells_are_kept_as_shown():
    names = " ".join(
        f'xmlns:{each}="urn:oasis:names:tc:opendocument:xmlns:{each}:1.0"'
        for each in ("office", "table", "text")
    )

    def cell(text, more=""):
        return f"<table:table-cell {more}><text:p>{text}</text:p></table:table-cell>"

    number = 'office:value-type="float" office:value="%s"'
    rest = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    content = (
        f'<office:document-content {names}><table:table table:name="People">'
        f"<table:table-row>{cell('phone')}{cell('zip')}{rest}<table:table-row>"
        f"{cell('9.19877E+11', number % 919876500001)}{cell('06791', number % 6791)}{rest}"
        f'<table:table-row table:number-rows-repeated="1048000">{rest}'
        "</table:table></office:document-content>"
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", content)

    assert read(file.getvalue()) == [("+919876500001", "", {"zip": "06791"})]


def test_a_cell_with_a_value_and_an_inline_string_is_read_once():
    def row(*texts):
        cells = (f'<c t="inlineStr"><v>{each}</v><is><t>{each}</t></is></c>' for each in texts)
        return f"<row>{''.join(cells)}</row>"

    file = with_sheet(f"<a>{row('phone', 'seat')}{row('+919876500001', 77)}</a>")

    assert read(file) == [("+919876500001", "", {"seat": "77"})]


@pytest.mark.parametrize(
    ("rename", "relink"),
    [
        (str.upper, bytes),
        (lambda name: name.replace("/", "\\"), bytes),
        (lambda name: name.replace("xl/", "book/"), lambda xml: xml.replace(b"xl/", b"book/")),
    ],
)
def test_parts_are_found_however_they_are_named(rename, relink):
    usual = zipfile.ZipFile(io.BytesIO(workbook([["phone", "name"], ["+919876500001", "Asha"]])))
    with usual, zipfile.ZipFile(file := io.BytesIO(), "w") as other:
        for name in usual.namelist():
            other.writestr(rename(name), relink(usual.read(name)))

    assert read(file.getvalue()) == [("+919876500001", "Asha", {})]


def test_what_is_hidden_is_left_out_and_said_so(acme, import_file):
    assert_nothing_hidden_is_imported(acme, import_file(acme, partly_hidden()))


def test_a_merged_cell_counts_for_each_of_its_rows():
    book = openpyxl.Workbook()
    for row in (["phone", "city"], ["+919876500001", "Pune"], ["+919876500002"]):
        book.active.append(row)
    book.active.merge_cells("B2:B3")

    assert [fields for _, _, fields in read(saved(book))] == [{"city": "Pune"}] * 2


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed.")
@pytest.mark.parametrize("extension", ["xlsx", "xls", "ods"])
def test_files_that_libreoffice_saved(acme, import_file, tmp_path, extension):
    def convert(content):
        (source := tmp_path / "people.xlsx").write_bytes(content)
        profile = f"-env:UserInstallation=file://{tmp_path}/profile"
        options = ["--headless", "--convert-to", extension, "--outdir", tmp_path / "out"]
        subprocess.run(["soffice", profile, *options, source], check=True, timeout=120)
        return (tmp_path / "out" / f"people.{extension}").read_bytes()

    assert read(convert(formatted())) == AS_SHOWN
    assert_nothing_hidden_is_imported(acme, import_file(acme, convert(partly_hidden())))
