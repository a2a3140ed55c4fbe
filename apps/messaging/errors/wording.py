"""Why a message failed or waits, for a page. The stored text is written for API callers."""

from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.messaging.limits.requests import Limit
from apps.messaging.models import Message

LIMIT_REASONS: dict[str, StrOrPromise] = {
    Limit.THROUGHPUT: _("Its number is sending as many messages a second as it may."),
    Limit.QUOTA: _("Your sending quota is used up."),
    Limit.MESSAGING_LIMIT: _(
        "Meta's limit on how many people your business may reach in 24 hours is used up."
    ),
    Limit.PAIR_RATE: _("Meta limits how quickly one person may be written to."),
}
# For the codes whose stored text names fields of the API, or gives a time in UTC.
PAGE_REASONS = {
    **LIMIT_REASONS,
    "window_closed": _(
        "They have not written in the last 24 hours, so only a template can be sent."
    ),
    "expired": _("Its time to give up passed before it could be sent."),
}


def reason_of(message: Message) -> str:
    return str(PAGE_REASONS.get(message.error_code, message.error_message))
