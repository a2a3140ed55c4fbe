from datetime import timedelta

from django.utils import timezone

from apps.core.scope import system_scope
from apps.core.workers import task
from apps.tenants.api import idempotency


@task(queue="slow", every=timedelta(hours=1))
def forget_old_idempotency_keys() -> int:
    with system_scope():
        return idempotency.forget_old_keys(now=timezone.now())
