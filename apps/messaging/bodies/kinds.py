"""Meta's rules for each type of outbound message."""

import re
from collections.abc import Callable
from typing import Any

from django.utils.translation import gettext as _

from apps.core.json_fields import Fields

MEDIA_TYPES = ("image", "video", "audio", "document", "sticker")
# The types that change an earlier message, each with the field that holds that message's wamid.
TARGET_FIELDS = {
    "reaction": "message_id",
    "edit": "original_message_id",
    "revoke": "original_message_id",
}
MAX_ID_LENGTH = 512
MAX_URL_LENGTH = 2000

_DECIMAL = re.compile(r"[+-]?[0-9]{1,3}(\.[0-9]{1,30})?")


def check_content(body: Fields, kind: str) -> Any:
    """Validate and return the type-specific object, such as `text` or `image`."""
    if kind == "contacts":
        for card in body.objects("contacts", 257):
            card.object("name").text("formatted_name", 512)
    else:
        _CHECKS[kind](body.object(kind))
    return body.values[kind]


def check_template(template: Fields) -> None:
    """Parameter values are checked later, against the stored template."""
    template.text("name", 512)
    template.object("language").text("code", 16)
    if "components" in template and not isinstance(template.values["components"], list):
        template.refuse("components", _("Must be a list."))


def _text(text: Fields) -> None:
    text.text("body", 4096)
    text.optional_flag("preview_url")


def _attachment(media: Fields) -> None:
    if ("id" in media) == ("link" in media):
        media.refuse("id", _("Give either `id`, from a media upload, or `link`."))
    if "link" in media:
        _url(media, "link")
    elif type(media.values["id"]) is int:
        media.values["id"] = str(media.values["id"])
    media.optional_text("id", MAX_ID_LENGTH)


def _captioned(media: Fields) -> None:
    _attachment(media)
    media.optional_text("caption", 1024)
    media.optional_text("filename", 240)


def _uncaptioned(media: Fields) -> None:
    _attachment(media)
    media.optional_flag("voice")
    if "caption" in media:
        media.refuse("caption", _("Audio and stickers cannot have a caption."))


def _url(fields: Fields, name: str) -> None:
    scheme, _separator, rest = fields.text(name, MAX_URL_LENGTH).partition("://")
    if scheme.lower() not in ("http", "https") or not rest:
        fields.refuse(name, _("Must be an http or https URL."))


def _location(location: Fields) -> None:
    for name, bound in (("latitude", 90), ("longitude", 180)):
        value = location.get(name)
        # `float` alone would also take "1_0" and the digits of other scripts, which Meta does not.
        is_number = type(value) in (int, float) or _DECIMAL.fullmatch(str(value))
        if not (is_number and -bound <= float(value) <= bound):
            location.refuse(
                name, _("Must be a number from -%(bound)s to %(bound)s.") % {"bound": bound}
            )
    location.optional_text("name", 1000)
    location.optional_text("address", 1000)


def _reaction(reaction: Fields) -> None:
    reaction.text("message_id", MAX_ID_LENGTH)
    reaction.get("emoji")
    reaction.optional_text("emoji", 32)


def _interactive(interactive: Fields) -> None:
    kind = interactive.choice("type", _ACTIONS)
    interactive.object("body").text("text", 4096 if kind == "list" else 1024)
    if "footer" in interactive:
        interactive.object("footer").text("text", 60)
    if "header" in interactive:
        header = interactive.object("header")
        allowed = ["text"] if kind == "list" else ["text", "image", "video", "document"]
        if (header_kind := header.choice("type", allowed)) == "text":
            header.text("text", 60)
        else:
            _attachment(header.object(header_kind))
    _ACTIONS[kind](interactive.object("action"))


def _buttons(action: Fields) -> None:
    buttons = action.objects("buttons", 3)
    for button in buttons:
        button.choice("type", ["reply"])
    replies = [button.object("reply") for button in buttons]
    _all_different(replies, "id", 256)
    _all_different(replies, "title", 20)


def _list(action: Fields) -> None:
    action.text("button", 20)
    sections = action.objects("sections", 10)
    for section in sections:
        (section.text if len(sections) > 1 else section.optional_text)("title", 24)
    rows = [row for section in sections for row in section.objects("rows", 10)]
    if len(rows) > 10:
        action.refuse(
            "sections",
            _("Has %(count)s rows in all; at most 10 are allowed.") % {"count": len(rows)},
        )
    _all_different(rows, "id", 200)
    for row in rows:
        row.text("title", 24)
        row.optional_text("description", 72)


def _link_button(action: Fields) -> None:
    action.choice("name", ["cta_url"])
    parameters = action.object("parameters")
    parameters.text("display_text", 20)
    _url(parameters, "url")


def _all_different(items: list[Fields], name: str, limit: int) -> None:
    seen = set()
    for item in items:
        if (value := item.text(name, limit)) in seen:
            item.refuse(name, _("Must differ from the others."))
        seen.add(value)


_ACTIONS = {"button": _buttons, "list": _list, "cta_url": _link_button}
_CHECKS: dict[str, Callable[[Fields], None]] = {
    "text": _text,
    "template": check_template,
    "image": _captioned,
    "video": _captioned,
    "document": _captioned,
    "audio": _uncaptioned,
    "sticker": _uncaptioned,
    "location": _location,
    "reaction": _reaction,
    "interactive": _interactive,
}
TYPES = (*_CHECKS, "contacts")
