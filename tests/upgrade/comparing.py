"""Whether a later version's answer still says all that the release's said."""

import re
from datetime import datetime

# Places in the answers that may differ, as regular expressions, each with its reason.
MAY_DIFFER = {
    r"/request-log\?": "The probe's own requests are logged.",
    r"\.last_used_at$": "The probe uses the key.",
    r"\.projection\.": "A projection moves with the clock.",
    r"/openapi\.json\?": "Its operations are compared by name.",
    r"/event-types\?": "They are compared by name.",
}
_MAY_DIFFER = re.compile("|".join(MAY_DIFFER))


def _gains_words(old, new):
    return set(old) <= set(new)


def _names_its_company(old, new):
    return bool(re.fullmatch(re.escape(old or "") + r"[?&]company=[-0-9a-f]{36}", new or ""))


def _is_when_meta_accepted_it(old, new):
    return 0 <= (datetime.fromisoformat(new) - datetime.fromisoformat(old)).total_seconds() < 1


def _shows_a_suppression(old, new):
    consent = {"consent": "opted_out", "consent_source": "suppressed by hand"}
    return new == {**old, **consent, "consent_at": new["consent_at"]}


# Places where a release's answer was wrong, each with the one way in which it may change.
CORRECTED = {
    r"/keywords\?.*\.stop$": _gains_words,
    r"/alerts.*\.url$": _names_its_company,
    r"\.last_message_at$": _is_when_meta_accepted_it,
    r"/contacts\.csv\?.*\]$": _shows_a_suppression,
}


def differences(old, new, place=""):
    """An object may gain keys. Everything else must be equal."""
    if _MAY_DIFFER.search(place):
        return
    if any(re.search(where, place) and allows(old, new) for where, allows in CORRECTED.items()):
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
