"""A template's life: submitted, reviewed, edited, paused, recategorised and deleted."""

import dataclasses
import re
from typing import Literal

from apps.sandbox import review
from apps.sandbox.errors import ControlError, GraphError
from apps.sandbox.filling import variables_in
from apps.sandbox.model import Json, Template, new_id
from apps.sandbox.params import Params
from apps.sandbox.shapes import convert
from apps.sandbox.world import World, known

CATEGORIES = ("MARKETING", "UTILITY", "AUTHENTICATION")
TTL_SECONDS = {
    "AUTHENTICATION": (30, 900),
    "UTILITY": (30, 43_200),
    "MARKETING": (43_200, 2_592_000),
}
TEMPLATES_PER_WABA = 6000
REVIEW_SECONDS = 1  # long enough for the caller to have stored the id


def create(world: World, waba_id: str, body: Params) -> Json:
    name, language = body.text("name", 512), body.text("language", 16)
    if not re.fullmatch(r"[a-z0-9_]+", name):
        raise body.invalid("name", "can only have lower-case letters, digits and underscores")
    if not re.fullmatch(r"[a-z]{2,3}(_[A-Z]{2,3})?", language):
        raise body.invalid("language", "must be a language code, such as en or pt_BR")
    if world.template_named(waba_id, name, language):
        raise GraphError(100, f"The template {name} already has content in {language}.")
    if len(world.templates_of(waba_id)) >= TEMPLATES_PER_WABA:
        raise GraphError(2388019)
    body.required("components")
    template = Template(new_id(), waba_id, name, [], language, body.choice("category", CATEGORIES))
    _submit(world, template, body)
    return {"id": template.id, "status": "PENDING", "category": template.category}


def edit(world: World, template: Template, body: Params) -> Json:
    if template.status not in ("APPROVED", "REJECTED", "PAUSED"):
        raise GraphError(2388039, f"A template cannot be edited while it is {template.status}.")
    category = body.choice("category", CATEGORIES, default=template.category)
    if category != template.category and template.status == "APPROVED":
        raise body.invalid("category", "cannot be changed on an approved template")
    _submit(world, dataclasses.replace(template, category=category), body)
    return {"success": True, "id": template.id, "name": template.name, "category": category}


def delete(world: World, waba_id: str, query: Params) -> Json:
    name, only_id = query.text("name"), query.optional_text("hsm_id")
    matching = [
        template
        for template in world.templates_of(waba_id)
        if template.name == name and only_id in ("", template.id)
    ]
    if not matching:
        raise query.invalid("name", "matches no template of this account")
    for template in matching:
        del world.templates[template.id]
    return {"success": True}


def given(world: World, waba_id: str, fields: Json) -> Template:
    """A template that the control API supplies. It skips review, so only its shape is checked."""
    existing = world.template_named(waba_id, fields.get("name", ""), fields.get("language", "en"))
    base = dataclasses.asdict(existing) if existing else {"id": new_id()}
    template: Template = convert(Template, base | fields | {"waba_id": waba_id}, "template")
    if not re.fullmatch(r"[0-9]{1,18}", template.id):
        raise ControlError("template.id must be a string of up to 18 digits.")
    for component in template.components:
        for part in (component, *convert(list[Json], component.get("buttons", []), "buttons")):
            convert(str, part.get("type"), "A component's or button's type")
            for key in ("text", "format", "url"):
                convert(str, part.get(key, ""), f"A component's or button's {key}")
        if component["type"].upper() == "BUTTONS":
            component.setdefault("buttons", [])
        if not all(map(str.isdigit, variables_in(component.get("text", "")))):
            template.parameter_format = "NAMED"
    return template


def change_template(
    world: World,
    /,
    *,
    waba_id: str,
    name: str,
    language: str = "en",
    status: str = "",
    reason: str = "NONE",
    quality: Literal["", "GREEN", "YELLOW", "RED", "UNKNOWN"] = "",
    category: Literal["", "MARKETING", "UTILITY", "AUTHENTICATION"] = "",
) -> None:
    """Change a template's status, quality or category, and send the matching webhooks."""
    template = world.template_named(known(world.wabas, waba_id, "WABA").id, name, language)
    if template is None:
        raise ControlError(f"This WABA has no template {name!r} in {language!r}.")
    if category:
        value = {"previous_category": template.category, "new_category": category}
        template.category = category
        _announce(world, template, "template_category_update", value)
    if quality:
        value = {"previous_quality_score": template.quality, "new_quality_score": quality}
        template.quality = quality
        _announce(world, template, "message_template_quality_update", value)
    if status:
        _set_status(world, template, status, reason)


def _submit(world: World, template: Template, body: Params) -> None:
    template.parameter_format = body.choice(
        "parameter_format", ("POSITIONAL", "NAMED"), default=template.parameter_format
    )
    if body.data.get("message_send_ttl_seconds") == -1 and template.category != "MARKETING":
        template.message_send_ttl_seconds = -1
    elif "message_send_ttl_seconds" in body:
        seconds = body.number("message_send_ttl_seconds", *TTL_SECONDS[template.category])
        template.message_send_ttl_seconds = int(seconds)
    if "components" in body:
        template.components = review.checked_components(world, template, body)
    template.status = "PENDING"
    world.templates[template.id] = template
    decision = world.settings.template_review
    if decision != "PENDING":
        reason = "INVALID_FORMAT" if decision == "REJECTED" else "NONE"
        _set_status(world, template, decision, reason, delay_seconds=REVIEW_SECONDS)


def _set_status(
    world: World, template: Template, event: str, reason: str, delay_seconds: float = 0
) -> None:
    if event == "DELETED":
        del world.templates[template.id]
    elif event not in ("FLAGGED", "LOCKED"):  # these two leave the status as it is
        template.status = "APPROVED" if event == "REINSTATED" else event
    template.rejected_reason = reason
    value = {"event": event, "reason": reason, "message_template_category": template.category}
    _announce(world, template, "message_template_status_update", value, delay_seconds)


def _announce(
    world: World, template: Template, field: str, value: Json, delay_seconds: float = 0
) -> None:
    value = {
        "message_template_id": int(template.id),
        "message_template_name": template.name,
        "message_template_language": template.language,
        **value,
    }
    world.notify(world.change(template.waba_id, field, value), delay_seconds=delay_seconds)
