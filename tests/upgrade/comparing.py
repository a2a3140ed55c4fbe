"""Whether a later version's answer still says all that the release's said."""

import re

# Places in the answers that may differ, as regular expressions, each with its reason.
MAY_DIFFER = {
    r"/request-log\?": "The probe's own requests are logged.",
    r"\.last_used_at$": "The probe uses the key.",
    r"\.projection\.": "A projection moves with the clock.",
    r"/openapi\.json\?": "Its operations are compared by name.",
    r"/event-types\?": "They are compared by name.",
}
_MAY_DIFFER = re.compile("|".join(MAY_DIFFER))


def differences(old, new, place=""):
    """An object may gain keys. Everything else must be equal."""
    if _MAY_DIFFER.search(place):
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            inner = f"{place}.{key}" if place else key
            yield from differences(value, new[key], inner) if key in new else [f"{inner} is gone"]
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif old != new:
        yield f"{place}: {old!r:.200} became {new!r:.200}"
