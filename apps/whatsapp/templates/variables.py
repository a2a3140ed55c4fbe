"""A template's variables as a flat list, for forms and campaigns that ask for each by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import unquote

from django.utils.translation import gettext as _

from apps.core.json_utils import Json
from apps.whatsapp.media.formats import FORMATS
from apps.whatsapp.media.library import clean_filename
from apps.whatsapp.models import Template
from apps.whatsapp.templates.filling import button_component, render
from apps.whatsapp.templates.layout import MEDIA_HEADERS, Text, layout_of


@dataclass(frozen=True, slots=True)
class Variable:
    # "1" or "first_name" in the body, "header", and "button.0" for the first button.
    key: str
    label: str
    # text; image, video or document (a media id or a link); location ("latitude,longitude").
    kind: str = "text"
    example: str = ""
    # For a link button: the fixed part of the link, which the value follows.
    link_start: str = ""


def variables_of(template: Template) -> list[Variable]:
    layout = layout_of(template)
    variables = []
    if layout.header_type in (*MEDIA_HEADERS, "location"):
        label = _("Header %(kind)s") % {"kind": layout.header_type}
        variables.append(Variable("header", label, layout.header_type))
    elif layout.header.variables:
        variables.append(Variable("header", _("Header"), example=layout.header.examples[0]))
    variables += [
        Variable(key_of("body", name), "{{" + name + "}}", example=example)
        for name, example in zip(layout.body.variables, layout.body.examples, strict=True)
    ]
    variables += [
        Variable(
            f"button.{index}",
            _("Button “%(text)s”") % {"text": each.text},
            example=each.example,
            link_start=each.link_start,
        )
        for index, each in enumerate(layout.buttons)
        if each.needs_value and each.type != "otp"
    ]
    return variables


def build_components(template: Template, values: Mapping[str, str]) -> list[Json]:
    """A message's components from a value for each key. They still need `check_values`."""
    layout = layout_of(template)
    components = []
    kind, value = layout.header_type, values.get("header", "")
    if kind in MEDIA_HEADERS:
        header = [{"type": kind, kind: _file(kind, value)}]
    elif kind == "location":
        latitude, _comma, longitude = value.replace(" ", "").partition(",")
        header = [{"type": kind, kind: {"latitude": latitude, "longitude": longitude}}]
    else:
        header = [_parameter(layout.header, name, value) for name in layout.header.variables]
    body = [
        _parameter(layout.body, name, values.get(key_of("body", name), ""))
        for name in layout.body.variables
    ]
    for place, parameters in (("header", header), ("body", body)):
        if parameters:
            components.append({"type": place, "parameters": parameters})
    for index, button in enumerate(layout.buttons):
        if button.needs_value and button.type != "otp":
            key = "coupon_code" if button.type == "copy_code" else "text"
            parameter = {"type": key, key: values.get(f"button.{index}", "")}
            components.append(button_component(button, index, parameter))
    return components


def variable_at(template: Template, path: str) -> str | None:
    """The key of the variable at `path`, a field named by an error from `check_values`."""
    keys = (variable.key for variable in variables_of(template))
    for position, component in enumerate(build_components(template, {})):
        for index, key in zip(range(len(component["parameters"])), keys, strict=False):
            if path.startswith(f"template.components.{position}.parameters.{index}."):
                return key
    return None


def render_example(template: Template) -> Json:
    """The template filled with the examples that it was submitted with."""
    examples = {variable.key: variable.example for variable in variables_of(template)}
    return render(template, build_components(template, examples))


def key_of(place: str, name: str) -> str:
    if place == "header":
        return place
    return "body.header" if name == "header" else name


def _file(kind: str, value: str) -> Json:
    """WhatsApp shows an unnamed document as "Untitled", so take a filename from the link."""
    if "://" not in value:
        return {"id": value}
    address = value.partition("#")[0].partition("?")[0].partition("://")[2]
    name = " ".join(clean_filename(unquote(address.partition("/")[2])).split())
    is_named = name.lower().endswith(tuple(f".{each.extension}" for each in FORMATS.values()))
    return {"link": value, **({"filename": name} if kind == "document" and is_named else {})}


def _parameter(text: Text, name: str, value: str) -> Json:
    return {"type": "text", "text": value, **({"parameter_name": name} if text.named else {})}
