"""Why a message failed or waits, for a page. The stored text is written for API callers."""

from django.utils.translation import gettext_lazy as _

from apps.messaging.models import Message

# For the codes whose stored text names fields of the API.
PAGE_REASONS = {
    "window_closed": _(
        "They have not written in the last 24 hours, so only a template can be sent."
    ),
    "expired": _("Its time to give up passed before it could be sent."),
}


def reason_of(message: Message) -> str:
    return str(PAGE_REASONS.get(message.error_code, message.error_message))
