"""Intake: check that a webhook is Meta's, and store it. Everything else happens later."""

import hmac
import time
from typing import NamedTuple
from uuid import UUID

from django.db import connection

from apps.core import sql
from apps.core.group_commit import GroupCommit
from apps.core.scope import system_scope
from apps.core.workers import enqueue_loop_on_commit
from apps.webhooks.models import InboundWebhook
from apps.whatsapp.models import MetaApp

SETTLE = "apps.webhooks.tasks.settle"
MAX_BODY_BYTES = 4 * 1024 * 1024
# A process may still accept a replaced app secret for this long.
_SECRET_CACHE_SECONDS = 10


class _Signer(NamedTuple):
    app_id: UUID
    secret: bytes
    read_at: float

    def signed(self, body: bytes, signature: str) -> bool:
        expected = b"sha256=" + hmac.digest(self.secret, body, "sha256").hex().encode()
        return hmac.compare_digest(expected, signature.encode(errors="replace").lower())


_signers: dict[str, _Signer] = {}


def forget_secrets() -> None:
    _signers.clear()


def find_app(meta_id: str) -> MetaApp | None:
    if not meta_id.isprintable():
        return None
    with system_scope():
        return MetaApp.objects.filter(meta_id=meta_id).first()


def token_matches(app: MetaApp, token: str) -> bool:
    return hmac.compare_digest(app.verify_token.encode(), token.encode(errors="replace"))


def store_if_signed(*, meta_id: str, body: bytes, signature: str) -> bool:
    signer = _signers.get(meta_id)
    fresh = signer and time.monotonic() - signer.read_at < _SECRET_CACHE_SECONDS
    if not (signer and fresh and signer.signed(body, signature)):
        if (app := find_app(meta_id)) is None:
            return False
        signer = _signers[meta_id] = _Signer(app.id, app.app_secret.encode(), time.monotonic())
        if not signer.signed(body, signature):
            return False
        # Waiting for the batch with a connection in hand could leave none for storing it.
        connection.close()
    _group_commit.submit(InboundWebhook.build(app_id=signer.app_id, body=body))
    return True


def _store(webhooks: list[InboundWebhook]) -> list[InboundWebhook]:
    with system_scope():
        sql.insert(webhooks)
        enqueue_loop_on_commit(SETTLE)
    return webhooks


_group_commit = GroupCommit(_store)
