"""Tells staff and tenants that a number's circuit breaker is open, until it closes."""

import logging
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from uuid import UUID

from django.db import InterfaceError, OperationalError
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.core import sql
from apps.core.crypto import DecryptionError
from apps.core.scope import system_scope
from apps.events import alerts
from apps.events.models import Alert
from apps.messaging.limits import breaker
from apps.whatsapp.lookup import numbers_without_tokens
from apps.whatsapp.models import Number
from apps.whatsapp.notifications import admin_link

logger = logging.getLogger(__name__)

_KIND = "account.meta_failing"


@contextmanager
def _never_delaying_sends() -> Iterator[None]:
    try:
        with system_scope():
            sql.set_local({"lock_timeout": "200ms"})
            yield
    except (OperationalError, InterfaceError, DecryptionError) as error:
        logger.warning("The alerts about a circuit breaker were not updated: %s", error)


@_never_delaying_sends()
def announce(number_id: UUID, tenant_ids: Collection[UUID]) -> None:
    """On a shared number, the tenants who were just sending are told."""
    number = numbers_without_tokens().get(id=number_id)
    notice = alerts.Notice(
        tenant_id=number.tenant_id,
        kind=_KIND,
        key=str(number_id),
        severity=alerts.CRITICAL,
        title=_("Meta keeps failing for %s") % number,
        body=_(
            "Its messages wait. One is tried at intervals, and the rest go out by themselves "
            "once Meta takes it. You need not send them again."
        ),
        data={"phone_number_id": number.meta_id},
    )
    alerts.raise_alert(**notice | {"to_staff": True, "link": admin_link(number.waba)})
    for tenant_id in sorted(tenant_ids):
        alerts.raise_alert(**notice | {"tenant_id": tenant_id, "link": "/numbers"})


@_never_delaying_sends()
def withdraw_for_closed() -> None:
    """Also run by a sweep, since an emptied Redis closes every breaker."""
    if active := list(Alert.objects.filter(kind=_KIND, status=Alert.Status.ACTIVE)):
        named = Number.objects.filter(meta_id__in={each.data["phone_number_id"] for each in active})
        meta_ids = dict(named.values_list("id", "meta_id"))
        still_open = {meta_ids[id] for id in breaker.find_open(meta_ids)}
        ended = [each.id for each in active if each.data["phone_number_id"] not in still_open]
        alerts.clear(Alert.objects.filter(id__in=ended), now=timezone.now())
