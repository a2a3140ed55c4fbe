import shutil
import subprocess
from datetime import UTC, datetime
from io import BytesIO

import pytest
from pypdf import PdfReader

from apps.core.pdf import Column, Document

NAMES = [
    *("\N{MINUS SIGN}$5.00", "₹1 ₦2 ₱3 ৳4 ฿5 ₫6 ₩7 ₺8 ₨9", "Tea 🍵 → ★"),
    *("श्री गणेश किराना", "ঢাকা ট্রেডার্স কোম্পানি", "சென்னை கொடி", "శ్రీ లక్ష్మీ స్టోర్స్"),
    *("ಬೆಂಗಳೂರು ಸ್ಟೋರ್ಸ್", "കൊച്ചി ട്രേഡേഴ്സ്", "શ્રી કૃષ્ણ મિઠાઈ", "ਸਿੰਘ ਸਟੋਰ", "ଓଡିଶା ଭଣ୍ଡାର"),
    *("ᱥᱟᱱᱛᱟᱲᱤ", "ꯃꯤꯇꯩ", "ශ්\u200dරී ලංකා", "شركة النور", "کراچی ٹریڈرز", "שלום עולם"),
    *("北京茶叶有限公司", "臺灣貿易", "株式会社さくらカフェ", "서울 상사", "ร้านน้ำชา", "አዲስ አበባ"),
    *("မြန်မာ", "ក្រុមហ៊ុន", "ບໍລິສັດ", "Հայաստան", "საქართველო", "Ромашка Ελλάς", "Công ty Việt"),
]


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


def test_names_in_the_scripts_of_large_markets_can_be_read_back():
    document = start()
    document.facts([("Company", name) for name in NAMES], across=1)
    content = document.render()

    # pypdf takes a raised vowel for a gap, and gives right-to-left words in the order drawn.
    by_pypdf = "".join(page.extract_text() for page in PdfReader(BytesIO(content)).pages)
    words = [word for name in NAMES for word in name.split()]
    assert [word for word in words if word not in by_pypdf.replace(" ", "")] == []
    assert "[U+" not in by_pypdf
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed, so only pypdf has read the document.")
    by_poppler = subprocess.check_output(["pdftotext", "-", "-"], input=content).decode()
    assert [name for name in NAMES if name not in by_poppler] == []


def test_only_the_fonts_that_a_text_needs_are_embedded():
    document = start()
    document.facts([("Company", "Ромашка சென்னை")])

    [page] = pages_of(document)

    fonts = {each["/BaseFont"].split("+")[1] for each in page["/Resources"]["/Font"].values()}
    assert fonts == {"NotoSans", "NotoSansBold", "NotoSansTamil"}


def test_a_character_that_no_font_has_is_printed_as_its_number_and_explained():
    document = start()
    document.facts([("Company", "Tea\0 𓀀\ufe0f \ud800 \ufffd \ue000 **Ltd** {nb}")], across=1)

    text = pages_of(document)[0].extract_text()

    assert "Tea [U+13000] [U+D800] [U+FFFD] [U+E000] **Ltd** {nb}" in text
    assert "could not be printed" in text


def test_a_text_too_long_for_a_page_is_cut_short():
    document = start()
    document.table([Column("Item"), Column("Note")], [["word " * 5000, "end"]])

    [page] = pages_of(document)

    assert "…" in page.extract_text()
