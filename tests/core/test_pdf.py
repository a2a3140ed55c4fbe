from datetime import UTC, datetime
from io import BytesIO

import pytest
from pypdf import PdfReader

from apps.core.pdf import Column, Document


def start():
    created_at = datetime(2027, 1, 1, tzinfo=UTC)
    return Document(title="Statement", number="S-7", issuer="Franker", created_at=created_at)


def pages_of(document):
    return PdfReader(BytesIO(document.render())).pages


def test_a_long_table_repeats_its_headings_on_numbered_pages():
    document = start()
    rows = [[f"Row {number}", "$1.00"] for number in range(40)]
    document.table([Column("Item", 3), Column("Amount", numeric=True)], rows)
    document.totals([("Total", "$40.00")])

    first, second = (page.extract_text() for page in pages_of(document))

    assert all(text in first for text in ("Amount", "Row 0", "Page 1 of 2"))
    assert all(text in second for text in ("Amount", "Row 39", "$40.00", "Page 2 of 2"))


@pytest.mark.parametrize(
    ("name", "font"),
    [("Ромашка Ελλάς", "NotoSans"), ("شركة النور", "Arabic"), ("श्री गणेश", "Devanagari")],
)
def test_a_name_is_printed_in_a_font_that_has_its_script(name, font):
    document = start()
    document.facts([("Company", name)])

    [page] = pages_of(document)

    assert any(font in each["/BaseFont"] for each in page["/Resources"]["/Font"].values())
    assert set(name) <= set(page.extract_text())


def test_characters_that_no_font_has_are_marked():
    document = start()
    document.facts([("Company", "Tea 茶\0 🍵\ufe0f \ud800 **Ltd** {nb}")])

    assert "Tea � � � **Ltd** {nb}" in pages_of(document)[0].extract_text()


def test_a_text_too_long_for_a_page_is_cut_short():
    document = start()
    document.table([Column("Item"), Column("Note")], [["word " * 5000, "end"]])

    [page] = pages_of(document)

    assert "…" in page.extract_text()
