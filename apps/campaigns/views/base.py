from typing import Any
from uuid import UUID

from django.urls import reverse

from apps.core.json_utils import Json
from apps.tenants.pages import tenant_page
from apps.tenants.permissions import Permission
from apps.whatsapp.media import find_media
from apps.whatsapp.templates.layout import MEDIA_HEADERS

readers_page = tenant_page(Permission.READ)
managers_page = tenant_page(Permission.CAMPAIGNS)


def with_file(message: Json, tenant_id: UUID) -> Json:
    """A rendered template, with the address of its header's file for the bubble to show."""
    header: dict[str, Any] = message.get("header") or {}
    id = header[header["type"]].get("id", "") if header.get("type") in MEDIA_HEADERS else ""
    if file := id and find_media(tenant_id=tenant_id, ids=[id]).get(id):
        url = reverse("whatsapp-media-file", args=[file.id])
        return {**message, "header": {**header, "url": url, "filename": file.filename}}
    return message
