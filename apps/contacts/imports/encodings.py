"""Detects a text file's encoding. Only Unicode identifies itself; a code page is inferred."""

import codecs
import re
from collections import Counter
from functools import partial
from typing import IO

import charset_normalizer
import phonenumbers
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.contacts.imports.errors import not_a_spreadsheet, unreadable

ENCODINGS = {
    "utf-8": _("Unicode (UTF-8)"),
    "utf-16-le": _("Unicode (UTF-16)"),
    "utf-16-be": _("Unicode (UTF-16, big-endian)"),
    "cp1252": _("Western European (Windows)"),
    "mac-roman": _("Western European (Mac)"),
    "cp850": _("Western European (DOS)"),
    "cp1250": _("Central European"),
    "cp1257": _("Baltic"),
    "cp1254": _("Turkish"),
    "cp1251": _("Cyrillic"),
    "cp1253": _("Greek"),
    "cp1255": _("Hebrew"),
    "cp1256": _("Arabic"),
    "cp874": _("Thai"),
    "gbk": _("Simplified Chinese"),
    "cp950": _("Traditional Chinese"),
    "cp932": _("Japanese"),
    "cp949": _("Korean"),
}

# The calling codes of the countries whose computers use each code page.
_LATIN = {
    "cp1250": "48 420 421 36 385 386 40 387 355",
    "cp1257": "370 371 372",
    "cp1254": "90 994",
}
_OTHER_SCRIPTS = {
    "cp1251": "7 380 375 359 389 381 996 992 976",
    "cp1253": "30 357",
    "cp1255": "972",
    "cp1256": "20 966 971 962 961 963 964 965 968 973 974 212 213 216 218 967 98 92",
    "cp874": "66",
    "gbk": "86",
    "cp950": "886 852 853",
    "cp932": "81",
    "cp949": "82",
}
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CHUNK_BYTES = 2**20
_SAMPLE_LINES = 2000
# With fewer non-ASCII bytes, detection by letter statistics is no better than a guess.
_ENOUGH_HIGH_BYTES = 200

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_HIGH = re.compile(rb"[\x80-\xff]")
_CAPITALISED = re.compile(rb"[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]+")
# What the letters of other Latin code pages turn into when they are read as Western.
_NOT_WESTERN = re.compile(r"[^\W\d][¹³¾¿¥£¯ˆ‡ƒ‚„†‰˜¤¢¡][^\W\d]|[a-z][ŽŒŸþð]|\b[£¯ÝÞ][a-z]{2}")


def find_encoding(file: IO[bytes], *, chosen: str = "", country: str = "") -> str:
    file.seek(0)
    head = file.read(4096)
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if chosen:
        return chosen
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if b"\x1a" in head[:8] or len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise not_a_spreadsheet()
    if _is_utf8(file):
        return "utf-8"
    if code_page := _infer_code_page(_lines_beyond_ascii(file), country):
        return code_page
    raise unreadable(
        gettext(
            "The file is not UTF-8, and it is unclear which encoding its letters are in. "
            "Save it as “CSV UTF-8”, or choose its encoding."
        )
    )


def _is_utf8(file: IO[bytes]) -> bool:
    file.seek(0)
    try:
        for _text in codecs.iterdecode(iter(partial(file.read, _CHUNK_BYTES), b""), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _lines_beyond_ascii(file: IO[bytes]) -> list[bytes]:
    file.seek(0)
    lines: list[bytes] = []
    while len(lines) < _SAMPLE_LINES and (chunk := file.read(_CHUNK_BYTES) + file.readline(4096)):
        if not chunk.isascii():
            lines += [line for line in chunk.splitlines() if not line.isascii()]
    return lines[:_SAMPLE_LINES]


def _infer_code_page(lines: list[bytes], country: str) -> str | None:
    sample = b"\n".join(lines)[:_CHUNK_BYTES]
    high_bytes = len(_HIGH.findall(sample))
    if sample.decode(errors="replace").count("\ufffd") * 2 <= high_bytes:
        # Mostly UTF-8. Decoding it as UTF-8 lets the error name the row with the stray bytes.
        return "utf-8" if _is_latin(sample.decode(errors="ignore")) else _other(sample, country)
    words = [word for word in _WORD.findall(sample) if not word.isascii()]
    if high_bytes * 2 >= sum(map(len, words)) and high_bytes > len(words):
        return _other(sample, country)
    if local := _local_code_page(sample, country, _LATIN):
        return local
    if _decodes(sample, "cp1252") and not _NOT_WESTERN.search(sample.decode("cp1252")):
        return "cp1252"
    return _by_statistics(sample, [*_LATIN, "mac-roman", "cp850"])


def _is_latin(text: str) -> bool:
    return all(letter < "\u0250" for letter in text if letter.isalpha())


def _other(sample: bytes, country: str) -> str | None:
    if local := _local_code_page(sample, country, _OTHER_SCRIPTS):
        return local
    words = [word for word in _WORD.findall(sample) if not word.isascii()]
    # Cyrillic and Greek alone put capitals in one range and small letters in the next. Many Greek
    # words end in a final sigma, which is a rare ending in Cyrillic.
    capitalised = [word for word in words if _CAPITALISED.fullmatch(word) and word[0] < 0xE0]
    if len(capitalised) * 2 > len(words) and sum(w[-1] == 0xF2 for w in words) * 4 < len(words):
        return "cp1251"
    return _by_statistics(sample, list(_OTHER_SCRIPTS))


def _local_code_page(sample: bytes, country: str, code_pages: dict[str, str]) -> str | None:
    """The code page of most of the numbers' country or, without numbers, of the default country."""
    numbers = [digits.decode() for digits in re.findall(rb"(?:\+|\b00)(\d{1,3})", sample)]
    if country and not numbers:
        numbers = [str(phonenumbers.country_code_for_region(country))]
    votes = Counter(
        name
        for name, codes in code_pages.items()
        for number in numbers
        if number.startswith(tuple(codes.split()))
    )
    for name, count in votes.most_common(1):
        if count * 2 > len(numbers) and _decodes(sample, name):
            return name
    return None


def _by_statistics(sample: bytes, candidates: list[str]) -> str | None:
    if len(_HIGH.findall(sample)) < _ENOUGH_HIGH_BYTES:
        return None
    text = b" ".join(word for word in _WORD.findall(sample) if not word.isascii())
    if best := charset_normalizer.from_bytes(text, cp_isolation=candidates).best():
        return codecs.lookup(best.encoding).name
    return None


def _decodes(sample: bytes, encoding: str) -> bool:
    try:
        sample.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
