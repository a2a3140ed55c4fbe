"""Case- and accent-insensitive text comparison, for search."""

import re
import unicodedata
from typing import Any

from django.db.models import F, Func, Q, TextField, Value
from django.db.models.lookups import Contains

# Accents of the Latin, Greek and Cyrillic scripts, and the optional vowel marks of Hebrew and
# Arabic. The marks of Indian scripts and Thai are vowels of a word, and stay.
_MARKS = "[\u0300-\u036f\u0591-\u05bd\u05c1\u05c2\u0640\u064b-\u065f\u0670]"
_MARK = re.compile(_MARKS)
# Characters that Unicode does not decompose, and their ASCII equivalents.
_LETTERS = {"Ø": "O", "Ł": "L", "Đ": "D", "Ð": "D", "Ħ": "H", "’": "'"}
_LIGATURES = {"ß": "SS", "ẞ": "SS", "Æ": "AE", "Œ": "OE"}
_PLAIN = str.maketrans(_LETTERS | _LIGATURES)


def fold(text: str) -> str:
    """In capitals without accents: "Émile" becomes "EMILE"."""
    if text.isascii():
        return text.upper()
    bare = _MARK.sub("", unicodedata.normalize("NFKD", text)).upper()
    return unicodedata.normalize("NFC", bare).translate(_PLAIN)


def fold_sql(text: str) -> str:
    """`fold` for an SQL expression, which it repeats three times."""
    bare = f"upper(regexp_replace(normalize({text}, NFKD), '{_MARKS}', '', 'g'))"
    letters, plain = "".join(_LETTERS), "".join(_LETTERS.values()).replace("'", "''")
    folded = f"translate(normalize({bare}, NFC), '{letters}', '{plain}')"
    for ligature, spelling in _LIGATURES.items():
        folded = f"replace({folded}, '{ligature}', '{spelling}')"
    return f"CASE WHEN {text} !~ '[^[:ascii:]]' THEN upper({text}) ELSE {folded} END"


class Folded(Func):
    arity = 1
    output_field = TextField()

    def as_sql(self, compiler: Any, *_: Any, **__: Any) -> tuple[str, list[Any]]:
        text, params = compiler.compile(self.get_source_expressions()[0])
        return fold_sql(text), [*params] * 3


def has_words(field: str, words: str) -> Q:
    """Like `icontains`, but also ignores accents."""
    return Q(Contains(Folded(F(field)), Folded(Value(words))))
