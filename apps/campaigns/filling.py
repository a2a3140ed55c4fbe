"""Filling a template's variables. Each has a source: a `value`, or a `field` and a `fallback`."""

from collections.abc import Mapping
from uuid import UUID

from django.utils.translation import gettext as _

from apps.campaigns.models import Campaign
from apps.contacts import groups
from apps.contacts.audiences import Recipient
from apps.contacts.models import CustomField
from apps.contacts.text import field_name
from apps.core.errors import InvalidRequest, ServiceError
from apps.core.json_utils import Json
from apps.whatsapp.media.library import find_media, media_of, own_id
from apps.whatsapp.models import Number, Template
from apps.whatsapp.templates.filling import check_values, render
from apps.whatsapp.templates.layout import MEDIA_HEADERS
from apps.whatsapp.templates.variables import Variable, build_components, variables_of

Source = Mapping[str, str]

MAX_VALUE_LENGTH = 2000

_OWN_FIELDS = ("name", "phone")
_PLACEHOLDERS = {
    "text": "1",
    "location": "0,0",
    **dict.fromkeys(MEDIA_HEADERS, "https://example.com"),
}


def fill(
    template: Template, sources: Mapping[str, Source], recipient: Recipient | None
) -> list[Json] | None:
    """The message's components, or None if this recipient's values do not fit."""
    values = {key: _value(source, recipient) for key, source in sources.items()}
    components = build_components(template, values)
    return None if not all(values.values()) or _problem(template, components) else components


def check_sources(campaign: Campaign, template: Template, number: Number) -> None:
    """Refuse variable sources that would fail for every recipient."""
    variables = variables_of(template)
    placeholders = {variable.key: _PLACEHOLDERS[variable.kind] for variable in variables}
    if problem := _problem(template, build_components(template, placeholders)):
        problem = _("A campaign cannot fill this template. Choose another. %s") % problem
        raise ServiceError(problem, code="template_unfilled")
    for key in sorted(campaign.variables.keys() - placeholders.keys()):
        known = ", ".join(placeholders) or _("none")
        raise _unfilled(key, _("The template has no such variable. It has: %s.") % known)
    for variable in variables:
        source = campaign.variables.get(variable.key, {})
        problem = _source_problem(campaign, variable, source, number)
        if not problem and (fixed := _value(source, None)):
            values = {**placeholders, variable.key: fixed}
            problem = _problem(template, build_components(template, values))
        if problem:
            raise _unfilled(variable.key, problem)


def files_in_use(*, tenant_id: UUID) -> list[tuple[UUID, str]]:
    """The header files of campaigns that have not ended, each with its campaign's name."""
    unfinished = Campaign.objects.filter(tenant_id=tenant_id, finished_at=None)
    with_header = unfinished.filter(variables__header__has_key="value").order_by("id")
    return [
        (id, _("The campaign “%s”") % name)
        for name, variables in with_header.values_list("name", "variables")
        if (id := own_id(variables["header"]["value"]))
    ]


def custom_fields(campaign: Campaign) -> list[str]:
    return [field.name for field in groups.groups_of(CustomField, campaign.tenant_id)]


def _value(source: Source, recipient: Recipient | None) -> str:
    if "value" in source:
        return source["value"]
    # Meta refuses line breaks, tabs and runs of spaces, which are common in spreadsheets.
    own = " ".join(recipient.value_of(source["field"]).split()) if recipient else ""
    return own or source.get("fallback", "")


def _source_problem(campaign: Campaign, variable: Variable, source: Source, number: Number) -> str:
    field, value = source.get("field"), source.get("value")
    if not (field or value):
        return _("Give it a value, or a field of the contact.")
    if field and variable.kind != "text":
        return _("Give it a value: this header is the same for everybody.")
    needs_custom = field not in _OWN_FIELDS and not source.get("fallback")
    if field and needs_custom and field_name(field) not in custom_fields(campaign):
        return _("Your contacts have no field “%s”. Choose another, or give a fallback.") % field
    if value and variable.kind in MEDIA_HEADERS and "://" not in value:
        file = find_media(tenant_id=campaign.tenant_id, ids=[value]).get(value)
        is_metas = file is None and value.isdecimal() and not number.shared
        of_kind = media_of(campaign.tenant_id, kind=variable.kind)
        if not (is_metas or (file and of_kind.filter(id=file.id).exists())):
            return _("You have no %s with this id. Upload one, or give a link.") % variable.kind
    return ""


def _problem(template: Template, components: list[Json]) -> str:
    try:
        check_values(template, components)
    except InvalidRequest as error:
        return next(iter(error.fields.values()))[0]
    return ""


def _unfilled(key: str, problem: str) -> ServiceError:
    words = {"key": key, "problem": problem}
    message = _("The template's variable “%(key)s” cannot be filled. %(problem)s") % words
    return ServiceError(message, code="template_unfilled", fields={f"variables.{key}": [problem]})


def sample_of(campaign: Campaign, template: Template) -> Json:
    """The message with the names of contact fields in place of their values."""
    values = {
        key: source["value"] if "value" in source else f"[{source['field']}]"
        for key, source in campaign.variables.items()
    }
    return render(template, build_components(template, values))
