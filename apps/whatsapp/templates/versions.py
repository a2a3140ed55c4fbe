"""The earlier wordings of templates."""

from collections.abc import Collection
from datetime import datetime
from uuid import UUID

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import OuterRef
from django.db.models.functions import JSONObject

from apps.core.json_utils import Json
from apps.whatsapp.models import Template, TemplateVersion
from apps.whatsapp.templates.layout import Layout


def keep_version(template: Template, *, replacement: list[Json], at: datetime) -> None:
    """Call this before a submitted template's components are replaced."""
    # Layouts are compared because Meta lists a header's sample under a new link each time.
    if template.components and Layout.of(template.components) != Layout.of(replacement):
        TemplateVersion.objects.create(
            tenant_id=template.tenant_id,
            template=template,
            components=template.components,
            replaced_at=at,
        )


class TemplateHistory:
    """Some templates and their versions, loaded in one query."""

    def __init__(self, ids: Collection[UUID | None]) -> None:
        versions = TemplateVersion.objects.filter(template=OuterRef("id")).order_by("replaced_at")
        fields = JSONObject(replaced_at="replaced_at", components="components")
        templates = Template.objects.annotate(earlier=ArraySubquery(versions.values(json=fields)))
        self._templates = templates.in_bulk([id for id in ids if id])

    def as_of(self, id: UUID | None, at: datetime | None) -> Template | None:
        """The template as it read at that time, or today. The result is not for saving."""
        template = self._templates.get(id)
        for version in template.earlier if template else []:
            if at and datetime.fromisoformat(version["replaced_at"]) > at:
                return Template(id=id, components=version["components"])
        return template
