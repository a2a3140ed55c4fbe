"""Uploads a tenant's files to Meta, once for each number that sends them."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta
from uuid import UUID

from django.utils import timezone
from django.utils.translation import gettext as _

from apps.core.errors import InvalidRequest, NotFound
from apps.core.locks import take_lock
from apps.core.scope import system_scope
from apps.whatsapp.graph import GraphClient
from apps.whatsapp.media.library import find_media, open_content, own_id
from apps.whatsapp.models import Media, MediaCopy, Number

COPY_LIFETIME = timedelta(days=30)
# A copy must outlast its message's wait in the queue, and its retries.
SPARE_TIME = timedelta(days=3)

_META_ID = re.compile(r"[A-Za-z0-9._-]{1,128}")


def meta_ids_for(
    *, tenant_id: UUID, number: Number, ids: Collection[str], send_at: datetime | None = None
) -> dict[str, str]:
    """Meta's id, valid on this number at `send_at`, for each of the tenant's files.

    Other ids are omitted, except that on the tenant's own number Meta's ids map to themselves.
    It works in any scope or none, opens no transaction around an upload, and may raise GraphError.
    """
    now = timezone.now()
    needed_until = max(now, send_at or now) + SPARE_TIME
    with system_scope():
        files = find_media(tenant_id=tenant_id, ids=ids)
        ready = {id: media for id, media in files.items() if media.status == Media.Status.READY}
        fresh = MediaCopy.objects.filter(
            number=number, media__in=list(ready.values()), expires_at__gt=needed_until
        )
        copies = dict(fresh.values_list("media_id", "meta_id"))
        client = GraphClient(number.waba.access_token)
    if ready and needed_until > now + COPY_LIFETIME:
        problem = _(
            "Meta keeps a file for 30 days, so a message with one can be at most %(most)s days "
            "ahead. Send it sooner, or give the file as a link."
        )
        raise InvalidRequest.about("send_at", problem % {"most": (COPY_LIFETIME - SPARE_TIME).days})
    for media in ready.values():
        if media.id not in copies:
            with suppress(NotFound):
                copies[media.id] = _upload(client, media, number)

    found = {id: copies[media.id] for id, media in ready.items() if media.id in copies}
    if number.tenant_id == tenant_id:
        found = {id: id for id in ids if _may_be_meta_id(id)} | found
    return found


def _may_be_meta_id(id: str) -> bool:
    """Meta guarantees no id format, so any id that is not in one of our formats may be Meta's."""
    return bool(_META_ID.fullmatch(id)) and own_id(id) is None


def _upload(client: GraphClient, media: Media, number: Number) -> str:
    with open_content(media) as file:
        meta_id = client.upload_media(
            number.meta_id, file=file, size=media.size, mime_type=media.mime_type
        )
    copy = MediaCopy(
        tenant_id=media.tenant_id,
        media=media,
        number=number,
        meta_id=meta_id,
        expires_at=timezone.now() + COPY_LIFETIME,
    )
    with system_scope():
        # Prevents a deadlock between two batches that lock the same files in different orders.
        take_lock(f"media-copies:{media.tenant_id}")
        if Media.objects.select_for_update(no_key=True).filter(id=media.id).first():
            MediaCopy.objects.bulk_create(
                [copy],
                update_conflicts=True,
                unique_fields=["media", "number"],
                update_fields=["meta_id", "expires_at"],
            )
    return meta_id
