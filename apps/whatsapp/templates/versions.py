"""The earlier wordings of templates."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from uuid import UUID

from apps.whatsapp.loose import Json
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
    """Some templates and their versions, loaded in two queries."""

    def __init__(self, ids: Collection[UUID | None]) -> None:
        self._current = Template.objects.in_bulk([id for id in ids if id])
        self._versions = defaultdict(list)
        versions = TemplateVersion.objects.filter(template_id__in=list(self._current))
        for version in versions.order_by("replaced_at"):
            self._versions[version.template_id].append(version)

    def as_of(self, id: UUID | None, at: datetime | None) -> Template | None:
        """The template as it read at that time, or today. The result is not for saving."""
        for version in self._versions[id] if id else []:
            if at and version.replaced_at > at:
                return Template(id=id, components=version.components)
        return self._current.get(id)
