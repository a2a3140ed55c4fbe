from django.urls import path

from apps.messaging.api import conversations, limits, messages, story
from apps.messaging.views import inbox, log, send

api_patterns = [
    path("messages", messages.Messages.as_view()),
    path("messages/batch", messages.Batch.as_view()),
    path("messages/<uuid:id>", messages.OneMessage.as_view()),
    path("messages/<uuid:id>/cancel", messages.Cancel.as_view()),
    path("messages/<uuid:id>/read", messages.MarkRead.as_view()),
    path("messages/<uuid:id>/details", story.Details.as_view()),
    path("messages/<uuid:id>/resend", story.Resend.as_view()),
    path("limits", limits.Limits.as_view()),
    path("conversations", conversations.Conversations.as_view()),
    path("conversations/<uuid:id>", conversations.OneConversation.as_view()),
    path("conversations/<uuid:id>/read", conversations.ReadConversation.as_view()),
    path("conversations/<uuid:id>/messages", conversations.Thread.as_view()),
]

staff_api_patterns = [
    path("whatsapp/quota-tier", limits.QuotaTier.as_view()),
]

site_patterns = [
    path("messages", log.message_log, name="messaging-log"),
    path("messages/new", send.send, name="messaging-send"),
    path("messages/<uuid:id>", log.message_detail, name="messaging-message"),
    path("messages/<uuid:id>/cancel", log.cancel, name="messaging-cancel"),
    path("messages/<uuid:id>/resend", log.resend, name="messaging-resend"),
    path("limits", log.limits, name="messaging-limits"),
    path("inbox", inbox.inbox, name="messaging-inbox"),
    path("inbox/<uuid:id>", inbox.inbox, name="messaging-conversation"),
    path("inbox/<uuid:id>/change", inbox.change, name="messaging-conversation-change"),
    path("inbox/<uuid:id>/read", inbox.read, name="messaging-conversation-read"),
    *(
        path(f"inbox/<uuid:id>/{kind}", inbox.reply, {"kind": kind}, name=f"messaging-reply-{kind}")
        for kind in ("text", "template")
    ),
]
