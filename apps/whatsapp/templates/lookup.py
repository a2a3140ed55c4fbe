"""Which templates a tenant has."""

from collections.abc import Collection, Iterator
from uuid import UUID

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from apps.core.errors import NotFound
from apps.core.prepared import AnyOf, PreparedQuery, argument
from apps.whatsapp.lookup import GONE, usable_by
from apps.whatsapp.models import Template


def templates_of(tenant_id: UUID) -> QuerySet[Template]:
    """The tenant's templates and drafts, plus the platform's that it has not overridden."""
    live = Template.objects.exclude(status=Template.Status.DELETED)
    shadow = live.filter(
        tenant_id=tenant_id,
        waba__isnull=False,
        name=OuterRef("name"),
        language=OuterRef("language"),
    )
    return live.filter(usable_by(tenant_id), Q(tenant_id=tenant_id) | ~Exists(shadow)).filter(
        Q(waba__isnull=True) | Q(waba__isnull=False) & ~Q(waba__pause_reason=GONE)
    )


def find_templates(*, tenant_id: UUID, names: Collection[str]) -> list[Template]:
    """Submitted templates with these names, in every language and status, on every WABA."""
    return list(defer_templates(tenant_id=tenant_id, names=names))


def defer_templates(*, tenant_id: UUID, names: Collection[str]) -> Iterator[Template]:
    storable = [name for name in names if "\0" not in name]
    return _named.defer(tenant_id=tenant_id, names=storable)


_named = PreparedQuery(
    lambda: templates_of(argument("tenant_id")).filter(AnyOf("name", "names"), waba__isnull=False)
)


def get_template(*, tenant_id: UUID, id: UUID) -> Template:
    if template := templates_of(tenant_id).select_related("waba").filter(id=id).first():
        return template
    raise NotFound(_("You have no template with this id."))
