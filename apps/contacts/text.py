"""One form for names and values, wherever they were typed."""

import re
import unicodedata

_COLOUR_CODES = re.compile(r"\x1b\[[\d;]*m")
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff\ud800-\udfff]")
_ODD_SPACES = re.compile(r"[^\S ]+")
# Composing takes quadratic time on a run of accents, so an absurd one is done in pieces.
_LONG_RUN = re.compile(r"(\W{100})")


def tidy(text: str) -> str:
    """On one line, as a template's variable must be, composed, and without control characters."""
    if not (text.isascii() and text.isprintable()):
        text = _INVISIBLE.sub("", _COLOUR_CODES.sub("", text))
        pieces = _LONG_RUN.split(_ODD_SPACES.sub(" ", text))
        text = "".join(unicodedata.normalize("NFC", piece) for piece in pieces)
    return text.strip()


def caseless(name: str) -> str:
    """In lower case as PostgreSQL makes it, a letter at a time. Python's differs on İ and Σ."""
    return name.lower() if name.isascii() else "".join(letter.lower()[0] for letter in name)


def field_name(heading: str) -> str:
    """A heading such as "Order no." as the name of a custom field: order_no."""
    # Marks are kept because most Indian scripts write their vowels with them.
    letters = (c if unicodedata.category(c)[0] in "LMN" else " " for c in tidy(heading).lower())
    return "_".join("".join(letters).split())
