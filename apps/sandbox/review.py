"""Meta's rules for the components of a submitted template."""

import itertools
import re
from collections import Counter

from apps.sandbox.errors import GraphError
from apps.sandbox.filling import VARIABLE, variables_in
from apps.sandbox.model import Json, Template
from apps.sandbox.params import Params
from apps.sandbox.world import World

TOO_LONG = 2388040
HEADER_FORMATS = ("TEXT", "IMAGE", "VIDEO", "DOCUMENT", "LOCATION")
BUTTONS_ALLOWED = {"QUICK_REPLY": 10, "URL": 2, "PHONE_NUMBER": 1, "COPY_CODE": 1, "FLOW": 1}
HANDLE_PREFIX = "4::"


def checked_components(world: World, template: Template, body: Params) -> list[Json]:
    """The components as Meta stores and lists them."""
    parts: dict[str, Params] = {}
    for component in body.children("components", 4):
        kind = component.choice("type", ("HEADER", "BODY", "FOOTER", "BUTTONS"))
        if kind in parts:
            raise GraphError(100, f"A template has at most one {kind} component.")
        component.data["type"] = kind
        parts[kind] = component
    if "BODY" not in parts:
        raise GraphError(100, "A template needs a BODY component.")
    if template.category == "AUTHENTICATION":
        return _authentication(parts)

    text = parts["BODY"].text("text", 1024, code=TOO_LONG).strip()
    if VARIABLE.match(text) or (text.endswith("}}") and VARIABLE.search(text)):
        raise GraphError(2388299, "The body cannot start or end with a variable.")
    _check_variables(template, parts["BODY"], "body", 2388072)
    if "HEADER" in parts:
        _check_header(world, template, parts["HEADER"])
    if "FOOTER" in parts and VARIABLE.search(parts["FOOTER"].text("text", 60, code=TOO_LONG)):
        raise GraphError(2388073, "The footer cannot have variables.")
    if "BUTTONS" in parts:
        _check_buttons(parts["BUTTONS"].children("buttons", 10))
    return [part.data for part in parts.values()]


def _check_header(world: World, template: Template, header: Params) -> None:
    kind = header.data["format"] = header.choice("format", HEADER_FORMATS)
    if kind == "TEXT":
        text = header.text("text", 60, code=TOO_LONG)
        if len(variables_in(text)) > 1 or "\n" in text:
            raise GraphError(2388047, "The header is one line, with at most one variable.")
        _check_variables(template, header, "header", 2388047)
    elif kind != "LOCATION":
        example = header.child("example")
        handles = example.required("header_handle")
        handle = handles[0] if isinstance(handles, list) and handles else handles
        upload = world.uploads.get(str(handle).removeprefix(HANDLE_PREFIX))
        if upload is None or upload.file_offset < upload.file_length:
            raise example.invalid("header_handle", "is not the handle of an uploaded file", 131009)


def _check_variables(template: Template, component: Params, place: str, code: int) -> None:
    variables = variables_in(component.text("text"))
    if not variables:
        return
    example = component.child("example")
    if template.parameter_format == "NAMED":
        if not all(re.fullmatch(r"[a-z_][a-z0-9_]*", name) for name in variables):
            raise GraphError(code, "Named variables are lower-case words, such as {{first_name}}.")
        samples = example.children(f"{place}_text_named_params", 200)
        sampled = {sample.text("param_name"): sample.text("example") for sample in samples}
        complete = sampled.keys() == set(variables)
    else:
        if set(variables) != {str(position + 1) for position in range(len(variables))}:
            raise GraphError(code, "Positional variables count up from {{1}}, without gaps.")
        values = example.required(f"{place}_text")
        if place == "body":  # body samples are nested in a second list
            values = values[0] if isinstance(values, list) and values else None
        complete = isinstance(values, list) and len(values) == len(variables) and all(values)
    if not complete:
        raise component.invalid("example", "needs one sample for each variable")


def _check_buttons(buttons: list[Params]) -> None:
    for button in buttons:
        kind = button.data["type"] = button.choice("type", BUTTONS_ALLOWED)
        if kind == "COPY_CODE":
            button.required("example")
            button.data["text"] = "Copy offer code"
        button.text("text", 25, code=TOO_LONG)
        url = button.optional_text("url")
        if kind == "PHONE_NUMBER":
            button.text("phone_number", 20)
        elif kind == "URL":
            if not button.text("url", 2000, code=TOO_LONG).startswith(("http://", "https://")):
                raise button.invalid("url", "is not a valid URI")
            if variable := VARIABLE.search(url):
                if variable.end() != len(url):
                    raise button.invalid("url", "can have one variable, at its end")
                button.required("example")
    kinds = [button.data["type"] for button in buttons]
    for kind, count in Counter(kinds).items():
        if count > BUTTONS_ALLOWED[kind]:
            raise GraphError(100, f"A template has at most {BUTTONS_ALLOWED[kind]} {kind} buttons.")
    if len(list(itertools.groupby(kind == "QUICK_REPLY" for kind in kinds))) > 2:
        raise GraphError(100, "Quick replies must sit together, before or after other buttons.")


def _authentication(parts: dict[str, Params]) -> list[Json]:
    """Meta writes these templates itself, and lists their OTP button as a URL button."""
    if "HEADER" in parts or "text" in parts["BODY"] or "BUTTONS" not in parts:
        raise GraphError(100, "An authentication template has fixed text and one OTP button.")
    (button,) = parts["BUTTONS"].children("buttons", 1)
    button.choice("type", ("OTP",))
    otp_type = button.choice("otp_type", ("COPY_CODE", "ONE_TAP", "ZERO_TAP"))

    body: Json = {**parts["BODY"].data, "text": "*{{1}}* is your verification code."}
    body["example"] = {"body_text": [["123456"]]}
    if body.get("add_security_recommendation"):
        body["text"] += " For your security, do not share this code."
    components = [body]
    if "FOOTER" in parts:
        minutes = int(parts["FOOTER"].number("code_expiration_minutes", 1, 90))
        components.append({**parts["FOOTER"].data, "text": f"Expires in {minutes} minutes."})
    url = f"https://www.whatsapp.com/otp/code/?otp_type={otp_type}&code=otp"
    listed = {
        "type": "URL",
        "text": button.optional_text("text", 25) or "Copy code",
        "url": url + "{{1}}",
        "example": [url + "123456"],
    }
    return [*components, {"type": "BUTTONS", "buttons": [listed]}]
