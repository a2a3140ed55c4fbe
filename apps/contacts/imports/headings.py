"""A column's heading in a form that can be compared."""

import re
import unicodedata

from apps.contacts.text import field_name

# A heading that begins with this is a custom field, whatever else it says.
FIELD = "field:"


def words_of(heading: str) -> str:
    """In lower case, without accents or punctuation, and with "camelCase" taken apart."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", heading[:200]))
    apart = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", letters)
    return field_name(apart).replace("_", " ").replace("whats app", "whatsapp")
