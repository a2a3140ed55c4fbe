from apps.whatsapp.media.inbound import expect_inbound
from apps.whatsapp.media.library import delete_media, find_media, get_media, store_upload
from apps.whatsapp.media.outbound import meta_ids_for
from apps.whatsapp.media.serving import file_response

__all__ = [
    "delete_media",
    "expect_inbound",
    "file_response",
    "find_media",
    "get_media",
    "meta_ids_for",
    "store_upload",
]
