"""Uploads a tenant's files to Meta in the background, once for each number that sends them."""

import re
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from django.utils import timezone
from django.utils.translation import gettext as _

from apps.core.errors import InvalidRequest, ServiceError
from apps.core.jobs import JobQueue
from apps.core.locks import take_lock
from apps.core.pruning import delete_in_batches
from apps.core.scope import system_scope
from apps.whatsapp import hooks
from apps.whatsapp.graph import GraphClient, GraphError
from apps.whatsapp.media import retries
from apps.whatsapp.media.library import delete_unless_needed, find_media, open_content, own_id
from apps.whatsapp.models import Media, MediaCopy, Number, Pause

COPY_LIFETIME = timedelta(days=30)
# A copy must outlast its message's wait in the queue, and its retries.
SPARE_TIME = timedelta(days=3)
_KEEP_TRYING_FOR = timedelta(days=1)
# After an upload has failed for good, messages with the file are refused for this long.
_REFUSED_FOR = timedelta(minutes=10)

_META_ID = re.compile(r"[A-Za-z0-9._-]{1,128}")


class FileAtMeta(NamedTuple):
    """Meta's id for a file. Until the file is uploaded, the id of its MediaCopy instead."""

    id: str
    is_uploaded: bool = True


def find_at_meta(
    *, tenant_id: UUID, number: Number, id: str, send_at: datetime | None = None
) -> FileAtMeta | None:
    """The tenant's file, valid on this number at `send_at`. Queues its upload if it needs one.

    On the tenant's own number, an id of Meta's stands for itself. Any other id gives None.
    """
    now = timezone.now()
    media = find_media(tenant_id=tenant_id, ids=[id]).get(id)
    if media is None or media.status != Media.Status.READY:
        return FileAtMeta(id) if number.tenant_id == tenant_id and _may_be_meta_id(id) else None
    needed_until = max(now, send_at or now) + SPARE_TIME
    if needed_until > now + COPY_LIFETIME:
        problem = _(
            "Meta keeps a file for 30 days, so a message with one can be at most %(most)s days "
            "ahead. Send it sooner, or give the file as a link."
        )
        raise InvalidRequest.about("send_at", problem % {"most": (COPY_LIFETIME - SPARE_TIME).days})
    copy = MediaCopy.objects.filter(number=number, media=media).first()
    if copy and copy.meta_id and copy.expires_at > needed_until:
        return FileAtMeta(copy.meta_id)
    if copy and copy.failure and not copy.due_at and now - copy.changed_at < _REFUSED_FOR:
        raise ServiceError(copy.failure, code="meta_refused")
    if not (copy and copy.due_at):
        copy = _queue_upload(media, number, now)
    return FileAtMeta(str(copy.id), is_uploaded=False) if copy else None


def find_copies(ids: Collection[str]) -> dict[str, MediaCopy]:
    return {str(copy.id): copy for copy in MediaCopy.objects.filter(id__in=ids).defer("source")}


def delete_orphaned_copies(*, now: datetime) -> int:
    """Forget the expired copies of deleted files. Call it outside any scope."""
    return delete_in_batches(MediaCopy.objects.filter(media=None, expires_at__lt=now, due_at=None))


def _may_be_meta_id(id: str) -> bool:
    """Meta guarantees no id format, so any id that is not in one of our formats may be Meta's."""
    return bool(_META_ID.fullmatch(id)) and own_id(id) is None


def _queue_upload(media: Media, number: Number, now: datetime) -> MediaCopy | None:
    """None if the file has just been deleted."""
    # Prevents a deadlock between two batches that lock the same files in different orders.
    take_lock(f"media-copies:{media.tenant_id}")
    if not Media.objects.select_for_update(no_key=True).filter(id=media.id).first():
        return None
    copy = MediaCopy.objects.filter(media=media, number=number).first()
    if copy and copy.due_at:
        return copy
    copy = copy or MediaCopy(tenant_id=media.tenant_id, media=media, number=number)
    copy.source = {
        "path": media.path,
        "key": bytes(media.file_key).hex(),
        "size": media.size,
        "mime_type": media.mime_type,
    }
    copy.meta_id, copy.failure, copy.attempts = "", "", 0
    copy.changed_at = copy.due_at = copy.expires_at = now
    copy.save()
    UPLOADS.wake()
    return copy


def _upload(id: UUID) -> bool:
    with system_scope():
        copy = MediaCopy.objects.select_related("number__waba").get(id=id)
    source, number = copy.source, copy.number
    if number.waba.pause_reason == Pause.DISCONNECTED:
        # Its messages are cancelled, and its token is gone.
        copy.failure, copy.due_at = "", None
        _record(copy, source["path"])
        return False
    stored = Media(id=copy.media_id, path=source["path"], file_key=bytes.fromhex(source["key"]))
    try:
        with open_content(stored) as file:
            copy.meta_id = GraphClient(number.waba.access_token).upload_media(
                number.meta_id, file=file, size=source["size"], mime_type=source["mime_type"]
            )
        copy.failure, copy.due_at, copy.expires_at = "", None, timezone.now() + COPY_LIFETIME
    except ServiceError as refusal:
        copy.attempts += 1
        give_up_at = copy.changed_at + _KEEP_TRYING_FOR
        copy.due_at = retries.next_try(refusal, attempts=copy.attempts, give_up_at=give_up_at)
        # While we retry, Meta's advice to send it again would lead to a second message.
        if isinstance(refusal, GraphError) and copy.due_at:
            copy.failure = refusal.details
        else:
            copy.failure = refusal.message[:500]
    _record(copy, source["path"])
    return bool(copy.meta_id)


@system_scope()
def _record(copy: MediaCopy, path: str) -> None:
    take_lock(f"media-copies:{copy.tenant_id}")
    if copy.due_at is None:
        copy.source, copy.changed_at = None, timezone.now()
    names = ("meta_id", "expires_at", "source", "changed_at", "attempts", "due_at", "failure")
    unfinished = MediaCopy.objects.filter(id=copy.id, due_at__isnull=False)
    unfinished.update(**{name: getattr(copy, name) for name in names})
    if copy.due_at is None and MediaCopy.objects.filter(id=copy.id, media=None).exists():
        delete_unless_needed(tenant_id=copy.tenant_id, paths=[path])
    hooks.upload_tried(tenant_id=copy.tenant_id)


UPLOADS = JobQueue(
    name="upload",
    task="apps.whatsapp.tasks.upload_media",
    rows=MediaCopy.objects.all(),
    work=_upload,
    lease=timedelta(minutes=10),
    threads=32,
    threads_per_tenant=4,
)
