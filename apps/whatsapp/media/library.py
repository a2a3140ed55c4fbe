"""A tenant's files, in Django's storage."""

import hashlib
from collections.abc import Collection
from functools import partial
from uuid import UUID

from django.core.files import File
from django.core.files.storage import default_storage
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from apps.core.errors import NotFound
from apps.core.ids import parse_id
from apps.whatsapp.media import formats
from apps.whatsapp.models import Media

MAX_FILENAME_LENGTH = 240


def media_of(tenant_id: UUID, *, source: str = "", kind: str = "") -> QuerySet[Media]:
    files = Media.objects.filter(tenant_id=tenant_id)
    if source:
        files = files.filter(source=source)
    if kind:
        # A type that WhatsApp does not list arrives as a document.
        same = Q(mime_type__in=[name for name in formats.FORMATS if formats.kind_of(name) == kind])
        unlisted = ~Q(mime_type__in=list(formats.FORMATS))
        files = files.filter(same | unlisted if kind == "document" else same)
    return files


def find_media(*, tenant_id: UUID, ids: Collection[str]) -> dict[str, Media]:
    """Each file by the id that was given: its own, its `graph_id`, or Meta's for a received one."""
    ours = {id: _own_id(id) for id in ids}
    theirs = [id for id, own in ours.items() if own is None and id and id.isprintable()]
    wanted = Q(id__in=list(filter(None, ours.values()))) | Q(meta_id__in=theirs) & ~Q(meta_id="")
    found: dict[object, Media] = {}
    for media in media_of(tenant_id).filter(wanted):
        found[media.id] = found[media.meta_id or media.id] = media
    return {id: found[own or id] for id, own in ours.items() if (own or id) in found}


def get_media(*, tenant_id: UUID, id: UUID | str) -> Media:
    if media := find_media(tenant_id=tenant_id, ids=[str(id)]).get(str(id)):
        return media
    raise NotFound(_("You have no file with this id."))


def store_upload(*, tenant_id: UUID, file: File, mime_type: str = "") -> Media:
    """Keep a file. It goes to Meta when a message first needs it."""
    filename = clean_filename(file.name or "")
    file.seek(0)
    media = Media(tenant_id=tenant_id, source=Media.Source.UPLOAD, filename=filename)
    media.mime_type = formats.check_file(
        declared_type=mime_type or getattr(file, "content_type", None) or "",
        filename=filename,
        size=file.size,
        head=file.read(formats.HEAD_BYTES),
    )
    write_file(media, file)
    media.save()
    return media


def write_file(media: Media, file: File) -> None:
    """Store the content under a name of our own, without an extension that a server might heed."""
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    file.seek(0)
    media.size, media.sha256, media.status = file.size, digest.hexdigest(), Media.Status.READY
    media.file = default_storage.save(f"whatsapp/{media.tenant_id}/{media.id}", file)


def delete_media(*, tenant_id: UUID, ids: Collection[UUID]) -> int:
    doomed = media_of(tenant_id).filter(id__in=ids)
    names = list(doomed.select_for_update().values_list("file", flat=True))
    doomed.delete()
    for name in filter(None, names):
        transaction.on_commit(partial(default_storage.delete, name))
    return len(names)


def clean_filename(name: str) -> str:
    last = name.replace("\\", "/").rpartition("/")[2]
    return "".join(filter(str.isprintable, last)).strip()[-MAX_FILENAME_LENGTH:]


def _own_id(id: str) -> UUID | None:
    # A UUIDv7 has 37 digits or more, which no id of Meta's has.
    if id.isdecimal() and 37 <= len(id) <= 39 and int(id) < 2**128:
        return UUID(int=int(id))
    return parse_id(id)
