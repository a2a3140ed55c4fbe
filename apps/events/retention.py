"""Deleting old deliveries and alerts."""

from datetime import datetime

from django.db.models import Exists, OuterRef

from apps.core.ids import first_id_at
from apps.core.pruning import delete_in_batches
from apps.events.models import Alert, Delivery, Email, Endpoint


def delete_older_than(cutoff: datetime) -> int:
    """Delete finished rows older than `cutoff`, and return their count.

    Call it outside any scope, so that each batch is its own transaction.
    """
    bound = first_id_at(cutoff)
    logged = Delivery.objects.filter(endpoint=OuterRef("id"))
    finished = [
        Delivery.objects.filter(id__lt=bound).exclude(status=Delivery.Status.PENDING),
        Endpoint.objects.filter(~Exists(logged), deleted_at__lt=cutoff),
        Alert.objects.filter(id__lt=bound).exclude(status=Alert.Status.ACTIVE),
        Email.objects.filter(id__lt=bound, alert=None),
    ]
    return sum(map(delete_in_batches, finished))
