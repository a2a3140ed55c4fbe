"""Tokens for client apps. All are signed, so no value from the database works as a token."""

from typing import Any

from allauth.headless.tokens.strategies.jwt import internal
from allauth.headless.tokens.strategies.jwt.strategy import JWTTokenStrategy
from django.contrib.sessions.backends.base import SessionBase
from django.core import signing
from django.db import transaction
from django.http import HttpRequest

from apps.core.locks import take_lock

_APP = "app"


def user_of(access_token: str) -> Any:
    """None if the token is forged or expired, or its device has been signed out."""
    result = internal.validate_access_token(access_token)
    return result and result.user


def is_app_session(session: SessionBase) -> bool:
    return _APP in session


def _signer() -> signing.Signer:
    return signing.Signer(salt="session-token")


class TokenStrategy(JWTTokenStrategy):
    def create_session_token(self, request: HttpRequest) -> str:
        request.session[_APP] = True
        return _signer().sign(super().create_session_token(request))

    def get_session_token(self, request: HttpRequest) -> str | None:
        if token := request.headers.get("X-Session-Token"):
            return token
        key = super().get_session_token(request)
        return key and _signer().sign(key)

    def lookup_session(self, session_token: str) -> SessionBase | None:
        try:
            return super().lookup_session(_signer().unsign(session_token))
        except signing.BadSignature:
            return None

    @transaction.atomic
    def refresh_token(self, refresh_token: str) -> tuple[str, str] | None:
        if (claims := internal.decode_token(refresh_token, "refresh")) is None:
            return None
        # Without the lock, a token presented twice at once would be exchanged twice.
        take_lock(f"refresh:{claims['jti']}")
        return super().refresh_token(refresh_token)
