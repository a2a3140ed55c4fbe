"""Resetting and re-encrypting users' second factors."""

import base64

from allauth.mfa.adapter import get_adapter
from allauth.mfa.models import Authenticator
from allauth.usersessions.models import UserSession
from django.db import transaction

from apps.core import crypto
from apps.tenants import audit
from apps.tenants.models import User


@transaction.atomic
def reset_factors(*, user: User, actor: audit.Actor) -> None:
    """For somebody who has lost their authenticator. It also signs their devices out."""
    Authenticator.objects.filter(user=user).delete()
    for device in UserSession.objects.filter(user=user):
        device.end()
    audit.record(action="user.factors_reset", actor=actor, tenant_id=None, email=user.email)


@transaction.atomic
def reencrypt_factors() -> int:
    """Re-encrypt with the active key. These secrets are in allauth's JSON, not our own fields."""
    adapter, count = get_adapter(), 0
    for factor in Authenticator.objects.select_for_update():
        name = "secret" if factor.type == Authenticator.Type.TOTP else "seed"
        if not base64.b64decode(factor.data[name]).startswith(crypto.active_prefix()):
            factor.data[name] = adapter.encrypt(adapter.decrypt(factor.data[name]))
            factor.save(update_fields=["data"])
            count += 1
    return count
