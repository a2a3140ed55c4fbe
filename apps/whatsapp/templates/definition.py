"""The fields of a template that a tenant writes, as opposed to those that Meta decides."""

import re
from dataclasses import dataclass, replace
from typing import Self
from urllib.parse import parse_qs, urlsplit

from django.utils.translation import gettext as _

from apps.core import json_utils
from apps.core.errors import InvalidRequest
from apps.core.json_utils import Json
from apps.whatsapp.graph.results import LONGEST_TTL_SECONDS
from apps.whatsapp.models import Media, Template
from apps.whatsapp.templates.layout import MEDIA_HEADERS, Layout
from apps.whatsapp.templates.names import MAX_OWN_NAME_LENGTH
from apps.whatsapp.templates.rules import check_components

Category = Template.Category

TTL_SECONDS: dict[str, tuple[int, int]] = {
    Category.AUTHENTICATION: (30, 900),
    Category.UTILITY: (30, 43_200),
    Category.MARKETING: (43_200, 2_592_000),
}
SAMPLE_TYPES = {
    "image": ("image/jpeg", "image/png"),
    "video": ("video/mp4",),
    "document": ("application/pdf",),
}

_NAME = re.compile(rf"[a-z0-9_]{{1,{MAX_OWN_NAME_LENGTH}}}")
_LANGUAGE = re.compile(r"[a-z]{2,3}(_[A-Z]{2,3})?")

_wrong = InvalidRequest.about


@dataclass(frozen=True, slots=True)
class Definition:
    name: str
    language: str
    category: str
    components: list[Json]
    ttl_seconds: int | None = None
    sample: Media | None = None

    @classmethod
    def of(cls, template: Template) -> Self:
        """Convert a stored template from the shape that Meta lists to the shape that it accepts."""
        is_code = template.category == Category.AUTHENTICATION
        restore = _as_code_part if is_code else _without_handle
        components = list(filter(None, map(restore, template.components)))
        return cls(
            template.name,
            template.language,
            template.category,
            components,
            template.ttl_seconds,
            template.sample,
        )

    def checked(self) -> Self:
        """Return a normalised copy, or raise InvalidRequest naming the field."""
        language, category = self.language.replace("-", "_"), self.category.upper()
        if not _NAME.fullmatch(self.name):
            problem = (
                _("Use up to %s lower-case letters, digits and underscores.") % MAX_OWN_NAME_LENGTH
            )
            raise _wrong("name", problem)
        if not _LANGUAGE.fullmatch(language):
            raise _wrong("language", _("Use one of Meta's language codes, such as en or pt_BR."))
        if category not in TTL_SECONDS:
            raise _wrong("category", _("Use one of %s.") % ", ".join(Category.values))
        least, most = TTL_SECONDS[category]
        is_longest = (
            self.ttl_seconds in (-1, LONGEST_TTL_SECONDS) and category != Category.MARKETING
        )
        if not (self.ttl_seconds is None or is_longest or least <= self.ttl_seconds <= most):
            raise _wrong(
                "ttl_seconds",
                _("Use %(least)s to %(most)s seconds in this category.")
                % {"least": f"{least:,}", "most": f"{most:,}"},
            )
        components = check_components(self.components, is_code=category == Category.AUTHENTICATION)
        kind = Layout.of(components).header_type
        sample = self.sample if kind in MEDIA_HEADERS else None
        if sample and (
            sample.status != Media.Status.READY or sample.mime_type not in SAMPLE_TYPES[kind]
        ):
            raise _wrong("sample", _("This header needs %s.") % " or ".join(SAMPLE_TYPES[kind]))
        return replace(
            self, language=language, category=category, components=components, sample=sample
        )

    def write_to(self, template: Template) -> None:
        template.name, template.language = self.name, self.language
        template.category, template.components = self.category, self.components
        template.ttl_seconds = LONGEST_TTL_SECONDS if self.ttl_seconds == -1 else self.ttl_seconds
        template.sample = self.sample
        template.parameter_format = Layout.of(self.components).parameter_format


def is_media_header(component: Json) -> bool:
    kind, format = json_utils.constant(component, "type"), json_utils.constant(component, "format")
    return kind == "HEADER" and format.lower() in MEDIA_HEADERS


def _without_handle(component: Json) -> Json:
    """Drop a header's sample: Meta lists it as a link, but accepts only a new upload's handle."""
    if is_media_header(component):
        return {"type": "HEADER", "format": component["format"]}
    return component


def _as_code_part(component: Json) -> Json | None:
    part = {key: value for key, value in component.items() if key not in ("text", "example")}
    if json_utils.constant(part, "type") == "FOOTER" and "code_expiration_minutes" not in part:
        return None
    if "buttons" in part:
        part["buttons"] = list(map(_as_otp_button, json_utils.objects(part, "buttons")))
    return part


def _as_otp_button(button: Json) -> Json:
    if json_utils.constant(button, "type") == "OTP":
        return button
    query = parse_qs(urlsplit(json_utils.text(button, "url", limit=2000)).query)
    kept = {key: value for key, value in button.items() if key not in ("url", "example")}
    return {**kept, "type": "OTP", "otp_type": query.get("otp_type", ["COPY_CODE"])[0]}


def ttl_for_meta(seconds: int | None, *, category: str) -> int | None:
    return -1 if seconds == LONGEST_TTL_SECONDS and category != Category.MARKETING else seconds
