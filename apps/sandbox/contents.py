"""Meta's rules for the content of every message that is not a template."""

from apps.sandbox import media
from apps.sandbox.errors import GraphError
from apps.sandbox.params import Params
from apps.sandbox.world import World

TYPES = ("text", "template", "interactive", "location", "contacts", "reaction", *media.FORMATS)
INTERACTIVE_TYPES = ("button", "list", "cta_url", "location_request_message", "flow")


def check_content(world: World, waba_id: str, kind: str, body: Params) -> None:
    if kind == "contacts":
        for contact in body.children("contacts", 257):
            contact.child("name").text("formatted_name")
        return
    content = body.child(kind)
    if kind == "text":
        content.text("body", 4096)
    elif kind == "location":
        check_location(content)
    elif kind == "reaction":
        content.text("message_id")
        content.optional_text("emoji", 32)
    elif kind == "interactive":
        _check_interactive(world, waba_id, content)
    else:
        media.check_reference(world, waba_id, kind, content)
        content.optional_text("filename")
        if content.optional_text("caption", 1024) and kind in ("audio", "sticker"):
            raise content.invalid("caption", f"is not allowed on {kind} messages")


def check_location(location: Params) -> None:
    location.number("latitude", -90, 90)
    location.number("longitude", -180, 180)
    location.optional_text("name")
    location.optional_text("address")


def _check_interactive(world: World, waba_id: str, content: Params) -> None:
    kind = content.choice("type", INTERACTIVE_TYPES)
    content.child("body").text("text", 4096 if kind == "list" else 1024)
    if "footer" in content:
        content.child("footer").text("text", 60)
    if "header" in content:
        header = content.child("header")
        formats = ("text",) if kind == "list" else ("text", "image", "video", "document")
        header_type = header.choice("type", formats)
        if header_type == "text":
            header.text("text", 60)
        else:
            media.check_reference(world, waba_id, header_type, header.child(header_type))

    action = content.child("action")
    if kind == "button":
        _check_buttons(action)
    elif kind == "list":
        _check_list(action)
    elif kind == "cta_url":
        action.choice("name", ("cta_url",))
        action.child("parameters").text("display_text", 20)
        action.child("parameters").text("url")
    else:
        action.choice("name", ("flow",) if kind == "flow" else ("send_location",))


def _check_buttons(action: Params) -> None:
    buttons = action.children("buttons", 3)
    for button in buttons:
        button.choice("type", ("reply",))
    _check_unique([button.child("reply").text("id", 256) for button in buttons], "button id")
    _check_unique([button.child("reply").text("title", 20) for button in buttons], "button title")


def _check_list(action: Params) -> None:
    action.text("button", 20)
    sections = action.children("sections", 10)
    for section in sections:
        if len(sections) > 1 or "title" in section:
            section.text("title", 24)
    rows = [row for section in sections for row in section.children("rows", 10)]
    if len(rows) > 10:
        raise action.invalid("sections", "must hold at most 10 rows in all", 131009)
    for row in rows:
        row.text("title", 24)
        row.optional_text("description", 72)
    _check_unique([row.text("id", 200) for row in rows], "row id")


def _check_unique(values: list[str], noun: str) -> None:
    if len(set(values)) < len(values):
        raise GraphError(131009, f"Duplicate {noun}.")
