"""A template's blanks as a flat list, for forms and campaigns that ask for each by name."""

from collections.abc import Mapping
from dataclasses import dataclass

from django.utils.translation import gettext as _

from apps.whatsapp.loose import Json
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
            f"button.{index}", _("Button “%(text)s”") % {"text": each.text}, "text", each.example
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
        header = [{"type": kind, kind: {"link" if "://" in value else "id": value}}]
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


def render_example(template: Template) -> Json:
    """The template filled with the examples that it was submitted with."""
    examples = {variable.key: variable.example for variable in variables_of(template)}
    return render(template, build_components(template, examples))


def key_of(place: str, name: str) -> str:
    if place == "header":
        return place
    return "body.header" if name == "header" else name


def _parameter(text: Text, name: str, value: str) -> Json:
    return {"type": "text", "text": value, **({"parameter_name": name} if text.named else {})}
