"""Which of a tenant's numbers and templates a request means."""

from collections.abc import Collection
from typing import Any
from uuid import UUID

from django.utils.functional import cached_property
from django.utils.translation import gettext as _

from apps.core.errors import InvalidRequest, ServiceError
from apps.core.prepared import PreparedQuery, argument
from apps.whatsapp.lookup import numbers_of
from apps.whatsapp.models import Number, Template
from apps.whatsapp.templates.lookup import defer_templates

usable_numbers = PreparedQuery(lambda: numbers_of(argument("tenant_id")))


def numbers_for(sender: str, numbers: list[Number]) -> list[Number]:
    """The candidates for a request's `from`: one number, or all the shared ones."""
    if sender:
        if not (named := [number for number in numbers if number.meta_id == sender]):
            problem = _("Is not the phone_number_id of one of your connected numbers.")
            raise InvalidRequest.about("from", problem)
        return named
    own = [number for number in numbers if not number.shared]
    if len(own) > 1:
        problem = _("You have several numbers. Give the phone_number_id of the one to send from.")
        raise InvalidRequest.about("from", problem)
    if not numbers:
        raise ServiceError(
            _("You have no WhatsApp number yet. Connect one first."), code="no_sender"
        )
    return own or numbers


class TemplateLookup:
    """A tenant's templates with the given names, on all its WABAs."""

    def __init__(self, *, tenant_id: UUID, names: Collection[str]) -> None:
        self._found = defer_templates(tenant_id=tenant_id, names=names) if names else iter(())

    @cached_property
    def _templates(self) -> dict[tuple[UUID | None, str, str], Template]:
        return {(each.waba_id, each.name, each.language): each for each in self._found}

    def find(self, number: Number, wanted: dict[str, Any]) -> Template | None:
        language = wanted["language"]["code"].replace("-", "_")
        return self._templates.get((number.waba_id, wanted["name"], language))

    def sendable_on(self, number: Number, wanted: dict[str, Any]) -> bool:
        return bool((template := self.find(number, wanted)) and template.can_send)

    def get(self, number: Number, wanted: dict[str, Any]) -> Template:
        template = self.find(number, wanted)
        if template and template.can_send:
            return template
        words = {"name": wanted["name"], "language": wanted["language"]["code"]}
        if template:
            raise template_unavailable(template.get_status_display(), **words)
        problem = _(
            "There is no template “%(name)s” in language “%(language)s” for this number. "
            "Check both against your templates, or sync them from Meta."
        )
        raise ServiceError(problem % words, code="template_unavailable")


def template_unavailable(status: str, *, name: str, language: str) -> ServiceError:
    problem = _(
        "The template “%(name)s” (%(language)s) is %(status)s, and only an approved one can be "
        "sent. Use another, or fix this one."
    )
    words = {"name": name, "language": language, "status": str(status).lower()}
    return ServiceError(problem % words, code="template_unavailable")
