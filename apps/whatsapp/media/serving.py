"""Serves untrusted files with headers that stop them from running as a page of this site."""

from django.http import FileResponse
from django.utils.translation import gettext as _

from apps.core.errors import Conflict
from apps.whatsapp.media.formats import FORMATS
from apps.whatsapp.media.library import open_content
from apps.whatsapp.models import Media

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; sandbox",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "private, max-age=3600",
}


def require_ready(media: Media) -> Media:
    if media.status == Media.Status.PENDING:
        raise Conflict(
            _("The file is still being fetched. Try again soon."), code="media_not_ready"
        )
    if media.status == Media.Status.FAILED:
        raise Conflict(
            _("The file could not be fetched. %(failure)s") % {"failure": media.failure},
            code="media_failed",
        )
    return media


def file_response(media: Media) -> FileResponse:
    """Serve images, audio and video inline, and everything else as a download."""
    require_ready(media)
    format = FORMATS.get(media.mime_type)
    return FileResponse(
        open_content(media),
        content_type=media.mime_type if format else "application/octet-stream",
        as_attachment=format is None or format.kind == "document",
        filename=media.filename or f"{media.id}.{format.extension if format else 'bin'}",
        headers=_HEADERS,
    )
