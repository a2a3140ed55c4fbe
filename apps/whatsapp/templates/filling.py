"""Validates a message's template parameters, and renders the filled-in template."""

import re
from typing import Any

from django.utils.translation import gettext as _

from apps.core import json_utils
from apps.core.errors import InvalidRequest
from apps.core.json_fields import Fields
from apps.core.json_utils import Json
from apps.whatsapp.models import Template
from apps.whatsapp.templates.layout import (
    MAX_LENGTH,
    MEDIA_HEADERS,
    VARIABLE,
    Button,
    Layout,
    Text,
    layout_of,
)

ROOT = "template.components"
MAX_COMPONENTS = 20
MAX_PARAMETERS = 200
MAX_CODE_LENGTH = 15
MAX_URL_LENGTH = 2000

_FORBIDDEN = re.compile(r"[\x00-\x1f\x7f\u2028\u2029]| {5}")
_LINK = re.compile(r"https?://[^\s/]\S*", re.IGNORECASE)
# For each button that takes a value: its parameter's type, and the longest value.
_BUTTON_VALUES = {
    "url": ("text", MAX_URL_LENGTH),
    "otp": ("text", MAX_CODE_LENGTH),
    "copy_code": ("coupon_code", 20),
    "quick_reply": ("payload", 1000),
}

_wrong = InvalidRequest.about


def check_values(template: Template, components: Any) -> list[Json]:
    """The components as Meta wants them. Raises InvalidRequest, naming the field."""
    layout = layout_of(template)
    given = _by_place(components)
    checked = [component for _path, component in given.values()]
    if not layout.body.text:
        # The template's content is unknown, so leave validation to Meta.
        return checked

    def take(place: str) -> tuple[str, list[Json]]:
        path, component = given.pop(place, (None, {}))
        return f"{path}.parameters" if path else ROOT, component.get("parameters", [])

    is_code = template.category == Template.Category.AUTHENTICATION
    _check_header(layout, *take("header"))
    values = _check_text(layout.body, "body", *take("body"), is_code=is_code)
    for index, button in enumerate(layout.buttons):
        place = f"button {index}"
        if place in given:
            path, component = given[place]
            if component["sub_type"] != button.sub_type:
                raise _wrong(
                    f"{path}.sub_type",
                    _("Use %(sub_type)s for this button.") % {"sub_type": button.sub_type},
                )
        elif button.type == "otp" and values:
            # Meta needs the code in both body and button, so copy it from the body.
            code = {"type": "text", "text": next(iter(values.values()))}
            checked.append(button_component(button, index, code))
            continue
        path, parameters = take(place)
        if button.type == "flow" and not parameters:
            # Meta refuses a Flow button without an action, even one that has nothing to pass.
            action = {"type": "action", "action": {"flow_token": "unused"}}
            checked.append(button_component(button, index, action))
        _check_button(button, place, path, parameters)
    if "carousel" in layout.others and not given.get("carousel", ("", {}))[1].get("cards"):
        # Every card has a file or a product, which only the message can name.
        problem = _("The template has a carousel. Send it through the API, with its `cards`.")
        raise _wrong(ROOT, problem)
    for place, (path, component) in given.items():
        if place not in layout.others and (component.get("parameters") or "cards" in component):
            raise _wrong(
                path,
                _("The template has no %(place)s. Leave this component out.") % {"place": place},
            )
    return [component for component in checked if component.get("parameters") != []]


def button_component(button: Button, index: int, parameter: Json) -> Json:
    return {
        "type": "button",
        "sub_type": button.sub_type,
        "index": str(index),
        "parameters": [parameter],
    }


def render(template: Template, components: list[Json]) -> Json:
    """The message as its recipient sees it. A variable without a value stays as it is written.

    `header` is None or `{"type": kind, kind: content}`, the same shape as a message of that type.
    """
    layout = layout_of(template)
    given = {
        _place_of(component): json_utils.objects(component, "parameters")
        for component in components
    }
    header: Json | None = None
    if (kind := layout.header_type) == "text":
        header = {"type": kind, kind: _filled(layout.header, given.get("header", []))}
    elif kind:
        parameter = next(iter(given.get("header", [])), {})
        header = {"type": kind, kind: parameter.get(kind) or {}}
    return {
        "header": header,
        "body": _filled(layout.body, given.get("body", [])),
        "footer": layout.footer,
        "buttons": [
            _shown_button(button, given.get(f"button {index}", []))
            for index, button in enumerate(layout.buttons)
        ],
    }


def _place_of(component: Json) -> str:
    kind = json_utils.constant(component, "type").lower()
    return f"button {json_utils.integer(component, 'index')}" if kind == "button" else kind


def _by_place(components: Any) -> dict[str, tuple[str, Json]]:
    """Each component with its path, and with its types in lower case."""
    given: dict[str, tuple[str, Json]] = {}
    for item in Fields({ROOT: components}).optional_objects(ROOT, MAX_COMPONENTS):
        path, component = item.path, _typed(item)
        if component["type"] == "button":
            if json_utils.integer(component, "index") is None:
                raise _wrong(f"{path}.index", _("Give the button's position, counting from 0."))
            component["sub_type"] = json_utils.constant(component, "sub_type").lower()
        if "cards" not in component:
            listed = item.optional_objects("parameters", MAX_PARAMETERS)
            component["parameters"] = [_typed(parameter) for parameter in listed]
        elif component["type"] != "carousel":
            raise _wrong(f"{path}.cards", _("Only a carousel has cards."))
        if (place := _place_of(component)) in given:
            raise _wrong(path, _("Give the %(place)s only once.") % {"place": place})
        given[place] = path, component
    return given


def _typed(item: Fields) -> Json:
    return {**item.values, "type": item.text("type", 50).lower()}


def _check_header(layout: Layout, path: str, parameters: list[Json]) -> None:
    kind = layout.header_type
    if kind in ("", "text"):
        _check_text(layout.header, "header", path, parameters)
        return
    if len(parameters) != 1:
        raise _wrong(
            path, _("The template's header needs one %(kind)s parameter.") % {"kind": kind}
        )
    if parameters[0]["type"] != kind:
        raise _wrong(
            f"{path}.0.type", _("Use %(kind)s, as the template's header does.") % {"kind": kind}
        )
    path, value = f"{path}.0.{kind}", parameters[0].get(kind)
    if not isinstance(value, dict):
        raise _wrong(path, _("Give the header's %(kind)s as an object.") % {"kind": kind})
    if kind in MEDIA_HEADERS:
        _check_file(value, path)
    elif kind == "location":
        _check_degrees(value.get("latitude"), f"{path}.latitude", 90)
        _check_degrees(value.get("longitude"), f"{path}.longitude", 180)


def _check_file(file: Json, path: str) -> None:
    if ("id" in file) == ("link" in file):
        raise _wrong(path, _("Give either the id of an uploaded file or a link."))
    if "id" in file:
        if not json_utils.text(file, "id"):
            raise _wrong(f"{path}.id", _("Give the id of an uploaded file."))
    elif not _LINK.fullmatch(_value(file["link"], f"{path}.link", MAX_URL_LENGTH)):
        raise _wrong(f"{path}.link", _("Use a link that starts with https://."))
    if "filename" in file:
        _value(file["filename"], f"{path}.filename", 240)


def _check_degrees(value: Any, path: str, most: int) -> None:
    try:
        fits = not isinstance(value, bool) and -most <= float(value) <= most
    except (TypeError, ValueError):
        fits = False
    if not fits:
        raise _wrong(path, _("Use a number from -%(most)s to %(most)s.") % {"most": most})


def _check_text(
    text: Text, place: str, path: str, parameters: list[Json], *, is_code: bool = False
) -> dict[str, str]:
    if len(parameters) != len(text.variables):
        wanted = ", ".join("{{" + name + "}}" for name in text.variables)
        needs = (
            _("needs a value for each of %(wanted)s") % {"wanted": wanted}
            if wanted
            else _("takes no values")
        )
        raise _wrong(
            path,
            _("The template's %(place)s %(needs)s, but has %(count)s.")
            % {"place": place, "needs": needs, "count": len(parameters)},
        )
    values: dict[str, str] = {}
    most = MAX_CODE_LENGTH if is_code else MAX_LENGTH[place]
    for index, parameter in enumerate(parameters):
        at, kind = f"{path}.{index}", parameter["type"]
        name = parameter.get("parameter_name") if text.named else text.variables[index]
        if not isinstance(name, str) or name not in text.variables or name in values:
            raise _wrong(
                f"{at}.parameter_name",
                _("Use each once: %(choices)s.") % {"choices": ", ".join(text.variables)},
            )
        if not text.named:
            parameter.pop("parameter_name", None)
        if kind == "text":
            parameter["text"] = values[name] = _value(parameter.get("text"), f"{at}.text", most)
        elif kind in ("currency", "date_time"):
            fallback = json_utils.dig(parameter, kind, "fallback_value")
            values[name] = _value(fallback, f"{at}.{kind}.fallback_value", most)
        else:
            raise _wrong(f"{at}.type", _("Use text, currency or date_time."))
    if values and (length := len(text.fill(values))) > MAX_LENGTH[place]:
        raise _wrong(
            path,
            _(
                "With these values the %(place)s has %(length)s characters, and Meta allows "
                "%(most)s. Shorten them."
            )
            % {"place": place, "length": length, "most": MAX_LENGTH[place]},
        )
    return values


def _check_button(button: Button, place: str, path: str, parameters: list[Json]) -> None:
    if button.type not in _BUTTON_VALUES or not (parameters or button.needs_value):
        return
    if button.type == "url" and not button.needs_value:
        raise _wrong(
            path, _("The link of %(place)s is fixed, and takes no value.") % {"place": place}
        )
    key, most = _BUTTON_VALUES[button.type]
    if len(parameters) != 1:
        raise _wrong(
            path,
            _("The template's %(place)s needs one %(key)s parameter.")
            % {"place": place, "key": key},
        )
    [parameter] = parameters
    if parameter["type"] != key:
        raise _wrong(f"{path}.0.type", _("Use %(key)s for this button.") % {"key": key})
    path = f"{path}.0.{key}"
    parameter[key] = _value(parameter.get(key), path, most)
    if button.type == "url":
        parameter[key] = _link_end(button, parameter[key], path)


def _link_end(button: Button, value: str, path: str) -> str:
    end = button.link_end(value)
    if not end or button.would_double(end):
        problem = _("This button's link always begins with %(start)s. Give only what follows that.")
        raise _wrong(path, problem % {"start": button.link_start})
    return end


def _value(value: Any, path: str, most: int) -> str:
    if type(value) is int:
        value = str(value)
    if not isinstance(value, str) or not value.strip():
        raise _wrong(path, _("Give a value as text. It cannot be empty."))
    if len(value) > most:
        raise _wrong(path, _("Use at most %(most)s characters.") % {"most": most})
    if _FORBIDDEN.search(value):
        raise _wrong(path, _("Use one line, without tabs or more than four spaces in a row."))
    return value


def _filled(text: Text, parameters: list[Json]) -> str:
    names = [json_utils.text(each, "parameter_name") for each in parameters] if text.named else None
    values = zip(names or text.variables, map(_shown_value, parameters), strict=False)
    return text.fill({name: value for name, value in values if value})


def _shown_value(parameter: Json) -> str:
    kind = json_utils.constant(parameter, "type").lower()
    path = (kind, "fallback_value") if kind in ("currency", "date_time") else (kind,)
    return json_utils.text(parameter, *path, limit=MAX_URL_LENGTH)


def _shown_button(button: Button, parameters: list[Json]) -> Json:
    shown = {"type": button.type, "text": button.text}
    value = _shown_value(parameters[0]) if parameters else ""
    if button.type == "url":
        shown["url"] = VARIABLE.sub(lambda match: button.link_end(value) or match[0], button.url)
    elif button.type == "phone_number":
        shown["phone_number"] = button.phone_number
    return shown
