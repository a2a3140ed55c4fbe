"""A valid message of every type, and a template with every kind of part."""

from tests.sandbox.business import text_parameters
from tests.support.sandbox import template

LINK = {"link": "https://files.example/sample"}


def buttons(*titles):
    replies = [
        {"type": "reply", "reply": {"id": f"id-{position}", "title": title}}
        for position, title in enumerate(titles)
    ]
    return {"type": "button", "body": {"text": "Choose"}, "action": {"buttons": replies}}


def menu(*section_sizes):
    sections = [
        {"title": "Day", "rows": [{"id": f"{day}-{n}", "title": f"Slot {n}"} for n in range(size)]}
        for day, size in enumerate(section_sizes)
    ]
    action = {"button": "Slots", "sections": sections}
    return {"type": "list", "body": {"text": "Choose"}, "action": action}


CALL_TO_ACTION = {
    "type": "cta_url",
    "header": {"type": "image", "image": LINK},
    "body": {"text": "See more"},
    "footer": {"text": "Thanks"},
    "action": {"name": "cta_url", "parameters": {"display_text": "Open", "url": LINK["link"]}},
}
MESSAGES = [
    ("text", {"body": "x" * 4096}),
    ("image", {**LINK, "caption": "Look"}),
    ("video", LINK),
    ("audio", {**LINK, "voice": True}),
    ("sticker", LINK),
    ("document", {**LINK, "filename": "bill.pdf"}),
    ("location", {"latitude": 0, "longitude": "-0.12", "name": "Shop"}),
    ("contacts", [{"name": {"formatted_name": "Sam Sample"}}]),
    ("interactive", buttons("Yes", "No", "Later")),
    ("interactive", menu(5, 5)),
    ("interactive", CALL_TO_ACTION),
]

BOOKING = template(
    "booking",
    "Hello {{first_name}}, see you on {{day}}.",
    {"type": "HEADER", "format": "IMAGE"},
    {
        "type": "BUTTONS",
        "buttons": [
            {"type": "QUICK_REPLY", "text": "Confirm"},
            {"type": "URL", "text": "Manage", "url": "https://shop.example/{{1}}"},
        ],
    },
    category="UTILITY",
)
BOOKING_PARTS = {
    "header": {"type": "HEADER", "parameters": [{"type": "image", "image": LINK}]},
    "body": {
        "type": "body",
        "parameters": [
            {"type": "text", "parameter_name": "day", "text": "Monday"},
            {"type": "text", "parameter_name": "first_name", "text": "Asha"},
        ],
    },
    "reply": {
        "type": "button",
        "sub_type": "quick_reply",
        "index": "0",
        "parameters": [{"type": "payload", "payload": "confirm-42"}],
    },
    "url": {"type": "button", "sub_type": "url", "index": 1, "parameters": text_parameters("42")},
}


def booking(**replaced):
    components = [part for part in (BOOKING_PARTS | replaced).values() if part]
    return {"name": "booking", "language": {"code": "en"}, "components": components}
