"""Meta's rules for a template's components, checked here so that a mistake costs no review."""

import re
from collections import Counter
from itertools import groupby
from typing import Any

import orjson
from django.utils.translation import gettext as _

from apps.core import json_utils
from apps.core.errors import InvalidRequest
from apps.core.json_utils import Json
from apps.whatsapp.templates.layout import (
    MAX_LENGTH,
    MEDIA_HEADERS,
    VARIABLE,
    Button,
    Layout,
    Text,
)

MAX_BYTES = 64 * 1024
MAX_COMPONENTS = 10
MAX_BUTTONS = 10
MAX_LABEL_LENGTH = 25
MOST_OF_A_KIND = {"URL": 2, "PHONE_NUMBER": 1, "COPY_CODE": 1}
OTP_TYPES = ("COPY_CODE", "ONE_TAP", "ZERO_TAP")

_NAME = re.compile(r"[a-z_][a-z0-9_]*")
_LINK = re.compile(r"https?://[^\s/{]\S*")
_PHONE = re.compile(r"\+?[0-9]{6,19}")

_wrong = InvalidRequest.about


def check_components(components: Any, *, is_code: bool) -> list[Json]:
    """Validate and return a copy with upper-case types. Unknown types are left to Meta."""
    raw = orjson.dumps(components)
    if len(raw) > MAX_BYTES or re.search(rb"(?<!\\)(\\\\)*\\u0000", raw):
        raise _wrong(
            "components", _("Use at most %s KB, and no NUL characters.") % (MAX_BYTES // 1024)
        )
    checked = _typed_list(orjson.loads(raw), "components", MAX_COMPONENTS)
    parts: dict[str, tuple[Json, str]] = {}
    for index, component in enumerate(checked):
        path = f"components.{index}"
        if (kind := component["type"]) in parts:
            raise _wrong(path, _("A template has only one %s.") % kind.lower())
        if kind == "BUTTONS":
            listed = component.get("buttons")
            component["buttons"] = _typed_list(listed, f"{path}.buttons", MAX_BUTTONS)
        parts[kind] = component, path
    if "BODY" not in parts:
        raise _wrong("components", _("Add a BODY component."))
    if is_code:
        _check_code(parts)
        return checked

    checks = {"HEADER": _header, "BODY": _body, "FOOTER": _footer, "BUTTONS": _buttons}
    for kind, (component, path) in parts.items():
        if kind in checks:
            checks[kind](component, path)
    layout = Layout.of(checked)
    if (
        layout.header.variables
        and layout.body.variables
        and layout.header.named != layout.body.named
    ):
        raise _wrong(f"{parts['HEADER'][1]}.text", _("Use names or numbers as the body does."))
    return checked


def _typed_list(items: Any, path: str, most: int) -> list[Json]:
    if not (isinstance(items, list) and 1 <= len(items) <= most):
        raise _wrong(path, _("Use a list of 1 to %s objects.") % most)
    for index, item in enumerate(items):
        if not (kind := json_utils.constant(item, "type")):
            raise _wrong(f"{path}.{index}.type", _("Give an object with its type as text."))
        item["type"] = kind
    return items


def _string(node: Json, key: str, path: str, most: int, *, one_line: bool = True) -> str:
    value = node.get(key)
    if not isinstance(value, str) or not value.strip():
        raise _wrong(f"{path}.{key}", _("Give this as text. It cannot be empty."))
    if len(value) > most:
        raise _wrong(
            f"{path}.{key}",
            _("Use at most %(most)s characters. It has %(length)s.")
            % {"most": most, "length": len(value)},
        )
    if one_line and "\n" in value:
        raise _wrong(f"{path}.{key}", _("Keep this to one line."))
    return value


def _text(component: Json, path: str, place: str) -> Text:
    raw = _string(component, "text", path, MAX_LENGTH[place], one_line=place != "body")
    text = Text.of(component, place)
    if "{{" in VARIABLE.sub("", raw) or (
        text.named and not all(map(_NAME.fullmatch, text.variables))
    ):
        problem = _("Write variables all as {{1}}, {{2}}, or all in lower case as {{first_name}}.")
        raise _wrong(f"{path}.text", problem)
    if not text.named and text.variables != tuple(map(str, range(1, len(text.variables) + 1))):
        raise _wrong(f"{path}.text", _("Number the variables from {{1}}, without gaps."))
    return text


def _require_examples(text: Text, path: str) -> None:
    for name, example in zip(text.variables, text.examples, strict=True):
        if not example.strip():
            problem = _("Give Meta's reviewers an example of {{%(name)s}}.") % {"name": name}
            raise _wrong(f"{path}.example", problem)


def _header(component: Json, path: str) -> None:
    kind = component["format"] = json_utils.constant(component, "format") or "TEXT"
    if kind == "TEXT":
        if len((text := _text(component, path, "header")).variables) > 1:
            raise _wrong(f"{path}.text", _("A header has at most one variable."))
        _require_examples(text, path)
    elif kind.lower() not in (*MEDIA_HEADERS, "location"):
        raise _wrong(f"{path}.format", _("Use TEXT, IMAGE, VIDEO, DOCUMENT or LOCATION."))


def _body(component: Json, path: str) -> None:
    text = _text(component, path, "body")
    pieces = VARIABLE.split(text.text.strip())
    if not (pieces[0] and pieces[-1]):
        raise _wrong(f"{path}.text", _("Put words before the first variable and after the last."))
    _require_examples(text, path)


def _footer(component: Json, path: str) -> None:
    if "{{" in _string(component, "text", path, MAX_LENGTH["footer"]):
        raise _wrong(f"{path}.text", _("A footer cannot have variables."))


def _buttons(component: Json, path: str) -> None:
    path, kinds = f"{path}.buttons", [button["type"] for button in component["buttons"]]
    for index, button in enumerate(component["buttons"]):
        _button(button, f"{path}.{index}")
    for kind, count in Counter(kinds).items():
        if count > (most := MOST_OF_A_KIND.get(kind, MAX_BUTTONS)):
            raise _wrong(
                path,
                _("A template can have only %(most)s of the type %(kind)s.")
                % {"most": most, "kind": kind},
            )
    if len(list(groupby(kind == "QUICK_REPLY" for kind in kinds))) > 2:
        raise _wrong(path, _("Keep the quick replies together, before or after the other buttons."))


def _button(button: Json, path: str) -> None:
    kind, example = button["type"], Button.of(button).example
    if kind == "OTP":
        raise _wrong(f"{path}.type", _("Only an authentication template has an OTP button."))
    if kind == "COPY_CODE" and not 1 <= len(example) <= 20:
        raise _wrong(f"{path}.example", _("Give an example code of up to 20 characters."))
    if kind in ("QUICK_REPLY", "URL", "PHONE_NUMBER"):
        _string(button, "text", path, MAX_LABEL_LENGTH)
    if kind == "PHONE_NUMBER" and not _PHONE.fullmatch(_string(button, "phone_number", path, 20)):
        raise _wrong(
            f"{path}.phone_number", _("Use digits with the country code, as +12025550123.")
        )
    if kind == "URL":
        url = _string(button, "url", path, 2000)
        if not _LINK.fullmatch(url):
            raise _wrong(f"{path}.url", _("Use a link that starts with https://."))
        if "{{" in url and not VARIABLE.fullmatch(url, url.index("{{")):
            raise _wrong(f"{path}.url", _("A link can have one variable, at its end."))
        if "{{" in url and not example:
            raise _wrong(f"{path}.example", _("Give an example of the link's variable."))


def _check_code(parts: dict[str, tuple[Json, str]]) -> None:
    """Validate an authentication template, whose text Meta writes itself."""
    for kind, (component, path) in parts.items():
        if kind == "HEADER" or "text" in component:
            raise _wrong(path, _("Meta writes an authentication template's text. Leave this out."))
        minutes = json_utils.integer(component, "code_expiration_minutes", most=90)
        if kind == "FOOTER" and not minutes:
            raise _wrong(f"{path}.code_expiration_minutes", _("Use a number from 1 to 90."))
    component, path = parts.get("BUTTONS", ({"buttons": []}, "components"))
    if [button["type"] for button in component["buttons"]] != ["OTP"]:
        raise _wrong(path, _("An authentication template has one button, of type OTP."))
    [button] = component["buttons"]
    button["otp_type"] = json_utils.constant(button, "otp_type") or OTP_TYPES[0]
    if button["otp_type"] not in OTP_TYPES:
        raise _wrong(f"{path}.buttons.0.otp_type", _("Use one of %s.") % ", ".join(OTP_TYPES))
    if "text" in button:
        _string(button, "text", f"{path}.buttons.0", MAX_LABEL_LENGTH)
