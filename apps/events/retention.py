"""Deleting old deliveries and alerts."""

from datetime import datetime

from django.db.models import Exists, OuterRef, QuerySet

from apps.core.ids import first_id_at
from apps.core.scope import system_scope
from apps.events.models import Alert, Delivery, Endpoint

BATCH_SIZE = 5000


def delete_older_than(cutoff: datetime) -> int:
    """Delete what was written before `cutoff` and is over. Returns how many rows went.

    Call it outside any scope, so that each batch is a transaction of its own.
    """
    bound = first_id_at(cutoff)
    logged = Delivery.objects.filter(endpoint=OuterRef("id"))
    return (
        _delete(Delivery.objects.filter(id__lt=bound).exclude(status=Delivery.Status.PENDING))
        + _delete(Endpoint.objects.filter(~Exists(logged), deleted_at__lt=cutoff))
        + _delete(Alert.objects.filter(id__lt=bound).exclude(status=Alert.Status.ACTIVE))
    )


def _delete(rows: QuerySet) -> int:
    total = 0
    while True:
        with system_scope():
            count, _ = rows.filter(id__in=rows.order_by("id").values("id")[:BATCH_SIZE]).delete()
        if not count:
            return total
        total += count
