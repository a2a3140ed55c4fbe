"""Finding a row by its id, written in full or shortened as pages show it."""

import re

from django.db.models import CharField, Q
from django.db.models.functions import Cast, Right
from django.db.models.lookups import Exact

from apps.core.ids import parse_id

SHORT_ID_LENGTH = 8

_SHORT_ID = re.compile(rf"(?:…|\.\.\.)?([0-9a-f]{{{SHORT_ID_LENGTH}}})")


def parse_short_id(text: str) -> str | None:
    """The last digits of an id, with or without the dots that a page puts before them."""
    found = _SHORT_ID.fullmatch(text.strip().lower())
    return found[1] if found else None


def short_id(field: str = "id") -> Right:
    """The expression that `id_matches` compares. A large table needs an index on it."""
    return Right(Cast(field, CharField()), SHORT_ID_LENGTH)


def id_matches(text: str, field: str = "id") -> Q:
    """An empty condition if the text is no id, so it can be joined to others with `|`."""
    if whole := parse_id(text.strip()):
        return Q(**{field: whole})
    if ending := parse_short_id(text):
        return Q(Exact(short_id(field), ending))
    return Q()
