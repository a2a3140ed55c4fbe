from django.urls import path

from apps.messaging.api import messages

api_patterns = [
    path("messages", messages.Messages.as_view()),
    path("messages/batch", messages.Batch.as_view()),
    path("messages/<uuid:id>", messages.OneMessage.as_view()),
    path("messages/<uuid:id>/cancel", messages.Cancel.as_view()),
    path("messages/<uuid:id>/read", messages.MarkRead.as_view()),
]
