from django.db import models
from django.db.models import Q

from apps.core.models import Access, Model


class QueueEntry(Model):
    """A message that is waiting or in flight. It shares the message's id.

    A narrow table of its own stays small however many messages there have been.
    """

    access = Access.TENANT

    tenant_id = models.UUIDField()
    number_id = models.UUIDField()
    person_key = models.UUIDField()
    priority = models.SmallIntegerField()
    # When it first became due. With the id, this is its place among one person's messages.
    ready_at = models.DateTimeField()
    # Empty while it is in flight.
    due_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [
            models.Index(
                fields=["number_id", "tenant_id", "priority", "due_at", "id"],
                condition=Q(due_at__isnull=False),
                name="queue_by_lane",
            ),
            # The condition is always true, but limits the index to queries that filter by person.
            # Otherwise, with statistics from an empty queue, the planner may scan it whole.
            models.Index(
                fields=["person_key", "tenant_id", "priority", "ready_at", "id"],
                condition=Q(person_key__isnull=False),
                name="queue_by_person",
            ),
        ]
