import logging
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from apps.core.workers import task
from apps.webhooks import settling

logger = logging.getLogger(__name__)

_SWEEP = timedelta(seconds=settings.DISPATCH_SWEEP_SECONDS)


# Also scheduled on beat, to find webhooks whose wake-up was lost.
@task(queue="settle", every=_SWEEP)
def settle() -> int:
    return settling.settle_pending()


@task(queue="settle", every=_SWEEP)
def retry_parked() -> int:
    if matched := settling.retry_unmatched(now=timezone.now()):
        logger.info("%d unmatched statuses were applied.", matched)
    return matched
