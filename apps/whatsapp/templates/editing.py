"""Creating, submitting, editing and deleting a tenant's templates.

Any shared number may be chosen to send a message, so a tenant's template goes to every shared
WABA, and its copies there are edited and deleted together.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TypeVar
from uuid import UUID

from django.conf import settings
from django.db import IntegrityError, transaction
from django.utils.translation import gettext as _

from apps.core import json_utils
from apps.core.errors import Conflict, Forbidden, InvalidRequest
from apps.core.json_utils import Json
from apps.core.scope import system_scope
from apps.events import alerts
from apps.tenants import audit
from apps.whatsapp import pauses
from apps.whatsapp.graph import GraphClient, GraphError
from apps.whatsapp.lookup import wabas_of
from apps.whatsapp.media.library import open_content
from apps.whatsapp.models import MetaApp, Template, Waba
from apps.whatsapp.notifications import NotificationKind
from apps.whatsapp.templates import meta_status
from apps.whatsapp.templates.definition import Definition, is_media_header, ttl_for_meta
from apps.whatsapp.templates.layout import Layout
from apps.whatsapp.templates.lookup import templates_of
from apps.whatsapp.templates.names import name_at_meta
from apps.whatsapp.templates.versions import keep_version

Status = Template.Status
Target = TypeVar("Target")

EDITABLE = (Status.DRAFT, Status.APPROVED, Status.REJECTED, Status.PAUSED)


def save_draft(*, tenant_id: UUID, definition: Definition, actor: audit.Actor) -> Template:
    return _save_draft(Template(tenant_id=tenant_id), definition.checked(), actor)


def submit(
    *, tenant_id: UUID, definition: Definition, waba_id: str = "", actor: audit.Actor, now: datetime
) -> list[Template]:
    """Send a template for review. Without `waba_id` it goes to the tenant's only account."""
    definition = definition.checked()
    own = templates_of(tenant_id).filter(tenant_id=tenant_id, waba__isnull=False)
    same = own.filter(name=definition.name, language=definition.language)
    taken = set(same.values_list("waba_id", flat=True))
    wabas = [waba for waba in _targets(tenant_id, waba_id) if waba.id not in taken]
    if not wabas:
        problem = _("This account already has a template with this name and language.")
        raise Conflict(problem, code="template_exists", fields={"name": [problem]})
    limit = settings.SHARED_TEMPLATES_PER_TENANT
    if wabas[0].shared and own.filter(waba=wabas[0]).count() >= limit:
        problem = _("Shared numbers allow you %(limit)d templates. Delete one first.")
        raise Conflict(problem % {"limit": limit}, code="too_many_templates")
    created = _on_each(tenant_id, wabas, lambda waba: _create(tenant_id, waba, definition, now))
    _record("submitted", created[0], actor)
    return created


def edit(
    *,
    tenant_id: UUID,
    template: Template,
    definition: Definition,
    actor: audit.Actor,
    now: datetime,
) -> Template:
    """Change a draft, or send a new version of a submitted template for review."""
    _require_own(tenant_id, template)
    definition = definition.checked()
    if template.waba is None:
        return _save_draft(template, definition, actor)
    if template.status not in EDITABLE:
        problem = _("Meta allows changes only to an approved, rejected or paused template.")
        raise Conflict(problem, code="template_locked")
    for name in ("name", "language", *(["category"] if template.can_send else [])):
        if getattr(definition, name) != getattr(template, name):
            raise InvalidRequest.about(name, _("This cannot change now. Create a new template."))
    edited, *_others = _on_each(
        tenant_id, _copies(template), lambda copy: _edit(copy, definition, now)
    )
    _record("edited", edited, actor)
    return edited


def delete(*, tenant_id: UUID, template: Template, actor: audit.Actor, now: datetime) -> None:
    _require_own(tenant_id, template)
    if template.waba is None:
        template.delete()
    else:
        _on_each(tenant_id, _copies(template), lambda copy: _delete(copy, now))
    _record("deleted", template, actor)


def _require_own(tenant_id: UUID, template: Template) -> None:
    if template.tenant_id != tenant_id:
        raise Forbidden(_("This template is the platform's. Create your own under its name."))


def _targets(tenant_id: UUID, waba_id: str) -> list[Waba]:
    wabas = list(wabas_of(tenant_id).order_by("id"))
    chosen = [waba for waba in wabas if waba_id in ("", waba.meta_id)]
    if not wabas:
        problem = _("Connect a WhatsApp Business Account first, or save this as a draft.")
        raise InvalidRequest.about("waba_id", problem)
    if chosen and all(waba.shared for waba in chosen):
        return [*chosen, *(waba for waba in wabas if waba.shared and waba not in chosen)]
    if len(chosen) != 1:
        raise InvalidRequest.about("waba_id", _("Say which of your accounts it goes to."))
    return chosen


def _copies(template: Template) -> list[Template]:
    """The template, followed by its copies on the other shared WABAs."""
    if not (template.tenant_id and _waba_of(template).shared):
        return [template]
    others = templates_of(template.tenant_id).filter(
        waba__isnull=False,
        waba__tenant__isnull=True,
        meta_name=template.meta_name,
        language=template.language,
    )
    return [template, *others.exclude(id=template.id).select_related("waba")]


def _on_each(
    tenant_id: UUID, targets: Sequence[Target], apply: Callable[[Target], Template]
) -> list[Template]:
    """Apply to each target. After the first succeeds, a GraphError alerts and is not raised."""
    first, *rest = targets
    done = [apply(first)]
    for target in rest:
        try:
            done.append(apply(target))
        except GraphError as error:
            alerts.notify(
                tenant_id=tenant_id,
                kind=NotificationKind.NOTICE,
                title=_("A change to %(name)s missed some shared numbers") % {"name": done[0]},
                body=f"{error.message} " + _("Repeat the change to reach them."),
                link="/templates",
            )
    return done


def _save_draft(draft: Template, definition: Definition, actor: audit.Actor) -> Template:
    definition.write_to(draft)
    try:
        with transaction.atomic():
            draft.save()
    except IntegrityError:
        problem = _("You already have a draft with this name and language.")
        raise Conflict(problem, code="template_exists", fields={"name": [problem]}) from None
    _record("drafted", draft, actor)
    return draft


def _create(tenant_id: UUID, waba: Waba, definition: Definition, now: datetime) -> Template:
    name, language = (
        name_at_meta(definition.name, tenant_id=tenant_id, waba=waba),
        definition.language,
    )
    body = {"name": name, "language": language, **_content_for_meta(definition, waba)}
    answer = GraphClient(waba.access_token).create_template(waba.meta_id, body)
    with system_scope():
        # The row already exists if the template was once deleted, or if a sync stored it first.
        rows = pauses.lock(waba).templates.filter(meta_name=name, language=language)
        template = rows.first() or Template(tenant_id=tenant_id, waba=waba, meta_name=name)
        keep_version(template, replacement=definition.components, at=now)
        definition.write_to(template)
        template.meta_id, template.quality, template.next_category = answer.id, "UNKNOWN", ""
        template.category = answer.category or definition.category
        template.status, template.status_reason = answer.status or Status.PENDING, ""
        template.status_at = template.quality_at = template.category_at = now
        template.save()
    return template


def _edit(template: Template, definition: Definition, now: datetime) -> Template:
    waba = _waba_of(template)
    changes = _content_for_meta(definition, waba)
    if definition.category == template.category:
        del changes["category"]
    GraphClient(waba.access_token).edit_template(template.meta_id, changes)
    with system_scope():
        template = pauses.lock(waba).templates.get(id=template.id)
        keep_version(template, replacement=definition.components, at=now)
        definition.write_to(template)
        _set_status(template, Status.PENDING, now)
    return template


def _delete(template: Template, now: datetime) -> Template:
    waba = _waba_of(template)
    client = GraphClient(waba.access_token)
    client.delete_template(waba.meta_id, name=template.meta_name, template_id=template.meta_id)
    with system_scope():
        template = pauses.lock(waba).templates.get(id=template.id)
        _set_status(template, Status.DELETED, now)
    return template


def _set_status(template: Template, status: str, now: datetime) -> None:
    """Force the status: Meta has just accepted the change, so no stored status can be newer."""
    template.status_at = None
    meta_status.apply_status(template, at=now, status=status)


def _waba_of(template: Template) -> Waba:
    assert template.waba is not None, "A draft is never sent to Meta."
    return template.waba


def _content_for_meta(definition: Definition, waba: Waba) -> Json:
    components = [
        _with_sample(part, definition, waba) if is_media_header(part) else part
        for part in definition.components
    ]
    content: Json = {"category": definition.category, "components": components}
    content["parameter_format"] = Layout.of(components).parameter_format
    if definition.ttl_seconds is not None:
        content["message_send_ttl_seconds"] = ttl_for_meta(
            definition.ttl_seconds, category=definition.category
        )
    return content


def _with_sample(header: Json, definition: Definition, waba: Waba) -> Json:
    if (sample := definition.sample) is None:
        if json_utils.dig(header, "example", "header_handle"):
            return header
        raise InvalidRequest.about("sample", _("Choose a file for Meta's reviewers to see."))
    with system_scope():
        app = MetaApp.objects.get(id=waba.app_id)
    with open_content(sample) as file:
        handle = GraphClient(waba.access_token).upload_sample(
            app.meta_id, file=file, size=sample.size, mime_type=sample.mime_type
        )
    return {**header, "example": {"header_handle": [handle]}}


def _record(what: str, template: Template, actor: audit.Actor) -> None:
    audit.record(
        action=f"template.{what}",
        actor=actor,
        tenant_id=template.tenant_id,
        name=template.name,
        language=template.language,
    )
