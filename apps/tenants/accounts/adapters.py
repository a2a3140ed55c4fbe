"""allauth adapters for accounts and two-factor authentication."""

import base64
import logging
from typing import Any
from urllib.parse import urlsplit

from allauth.account.adapter import DefaultAccountAdapter
from allauth.account.models import EmailAddress
from allauth.core import ratelimit
from allauth.core.exceptions import ImmediateHttpResponse
from allauth.core.internal.httpkit import is_headless_request
from allauth.mfa.adapter import DefaultMFAAdapter
from allauth.mfa.models import Authenticator
from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect, JsonResponse
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.core import crypto
from apps.tenants.models import User

logger = logging.getLogger(__name__)

MAX_PASSWORD_LENGTH = 256
# OSError: the mail server failed or refused. ValueError: the address cannot be encoded.
MAIL_ERRORS = (OSError, ValueError)


def owes_totp(user: Any) -> bool:
    return _needs_totp(user) and not is_mfa_enabled(user, [Authenticator.Type.TOTP])


def _needs_totp(user: Any) -> bool:
    return settings.STAFF_NEED_TOTP and user.is_staff


class AccountAdapter(DefaultAccountAdapter):
    def is_open_for_signup(self, request: HttpRequest) -> bool:
        return settings.SIGN_UP_OPEN

    def clean_password(self, password: str, user: Any = None) -> str:
        if len(password) > MAX_PASSWORD_LENGTH:
            raise ValidationError(_("Use at most %d characters.") % MAX_PASSWORD_LENGTH)
        return super().clean_password(password, user)

    def confirm_email(self, request: HttpRequest, email_address: EmailAddress) -> bool:
        # allauth checks only verified addresses, but an unverified user's email is unique too.
        if User.objects.filter(email=email_address.email).exclude(id=email_address.user_id):
            self.add_message(request, messages.ERROR, message=_("Another account has this email."))
            return False
        return super().confirm_email(request, email_address)

    def send_mail(self, template_prefix: str, email: str, context: dict[str, Any]) -> None:
        # allauth builds links from the Host header, in which the sender may name any port.
        links = {
            name: settings.SITE_URL + urlsplit(link).path
            for name, link in context.items()
            if name.endswith("_url")
        }
        try:
            super().send_mail(template_prefix, email, context | links)
        except MAIL_ERRORS as error:
            logger.error("%s could not be emailed: %s", template_prefix, type(error).__name__)
            # Only notifications of a completed change have a timestamp. They may fail silently.
            if "timestamp" not in context:
                # Raised so that allauth does not go on to say that it has sent the email.
                raise ImmediateHttpResponse(self._report_unsent(email)) from error

    def _report_unsent(self, email: str) -> HttpResponse:
        """Report the failure without revealing whether the address has an account."""
        request = self.request
        # allauth would otherwise skip the next attempt, taking this email as sent.
        ratelimit.clear(request, action="confirm_email", key=email.lower())
        # A change of address may be resumed from the page that asks for the password again.
        page = (
            reverse("account_email") if request.user.is_authenticated else request.get_full_path()
        )
        problem = _("We could not send the email. Check the address, or try again later.")
        if request.resolver_match.url_name in ("account_signup", "signup"):
            page = reverse("account_login")
            problem = _(
                "We could not send the email that confirms your address. "
                "You need not sign up again: sign in later, and we will try once more."
            )
        if is_headless_request(request):
            error = {"code": "email_failed", "message": problem}
            return JsonResponse({"status": 503, "errors": [error]}, status=503)
        messages.error(request, problem)
        return HttpResponseRedirect(page)

    def _get_login_attempts_cache_key(self, request: HttpRequest, **credentials: Any) -> str:
        # allauth's key includes the Host header, so each spelling of it would get five more tries.
        return credentials.get("email", credentials.get("username", "")).lower()


class MfaAdapter(DefaultMFAAdapter):
    def encrypt(self, text: str) -> str:
        return base64.b64encode(crypto.encrypt(text.encode())).decode()

    def decrypt(self, encrypted_text: str) -> str:
        return crypto.decrypt(base64.b64decode(encrypted_text)).decode()

    def can_delete_authenticator(self, authenticator: Authenticator) -> bool:
        return not _needs_totp(authenticator.user)
