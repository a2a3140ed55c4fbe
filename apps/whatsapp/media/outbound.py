"""Putting a tenant's files where a number can send them from."""

import logging
import re
from collections.abc import Collection
from datetime import timedelta
from uuid import UUID

from django.utils import timezone

from apps.core.ids import parse_id
from apps.core.scope import system_scope
from apps.whatsapp.graph import GraphClient
from apps.whatsapp.media.library import find_media
from apps.whatsapp.models import Media, MediaCopy, Number

logger = logging.getLogger(__name__)

# Meta keeps an upload for 30 days. The rest is for the message to be retried and delivered in.
COPY_LIFETIME = timedelta(days=25)

_META_ID = re.compile(r"[A-Za-z0-9._-]{1,128}")


def meta_ids_for(*, tenant_id: UUID, number: Number, ids: Collection[str]) -> dict[str, str]:
    """Meta's id, valid on this number, for each of the tenant's files. Raises GraphError.

    Other ids are left out, but on the tenant's own number one of Meta's stands for itself.
    It works in any scope or none, and opens no transaction around an upload.
    """
    with system_scope():
        files = find_media(tenant_id=tenant_id, ids=ids)
        ready = {id: media for id, media in files.items() if media.status == Media.Status.READY}
        fresh = MediaCopy.objects.filter(
            number=number, media__in=list(ready.values()), expires_at__gt=timezone.now()
        )
        copies = dict(fresh.values_list("media_id", "meta_id"))
        client = GraphClient(number.waba.access_token)
    for media in ready.values():
        if media.id not in copies:
            try:
                copies[media.id] = _upload(client, media, number)
            except FileNotFoundError:
                logger.warning("File %s is missing from storage.", media.id)

    found = {id: copies[media.id] for id, media in ready.items() if media.id in copies}
    if number.tenant_id == tenant_id:
        found = {id: id for id in ids if _is_metas(id)} | found
    return found


def _is_metas(id: str) -> bool:
    """Meta promises no form for its ids. Ours are UUIDs."""
    return bool(_META_ID.fullmatch(id)) and parse_id(id) is None


def _upload(client: GraphClient, media: Media, number: Number) -> str:
    with media.file.open("rb") as file:
        meta_id = client.upload_media(number.meta_id, file=file, mime_type=media.mime_type)
    copy = MediaCopy(
        tenant_id=media.tenant_id,
        media=media,
        number=number,
        meta_id=meta_id,
        expires_at=timezone.now() + COPY_LIFETIME,
    )
    with system_scope():
        if Media.objects.select_for_update(no_key=True).filter(id=media.id).first():
            MediaCopy.objects.bulk_create(
                [copy],
                update_conflicts=True,
                unique_fields=["media", "number"],
                update_fields=["meta_id", "expires_at"],
            )
    return meta_id
