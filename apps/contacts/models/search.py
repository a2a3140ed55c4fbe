from django.contrib.postgres.fields import ArrayField
from django.contrib.postgres.indexes import GinIndex
from django.db import models

from apps.core.models import Model
from apps.tenants.models import BulkModel


class SearchEntry(Model):
    """Keyed hashes of the trigrams of a contact's name and fields. It shares the contact's id."""

    trigrams = ArrayField(models.IntegerField())

    class Meta:
        verbose_name_plural = "search entries"
        indexes = [
            # Every search reads the pending list from end to end, so it is kept short.
            GinIndex(fields=["trigrams"], name="search_by_trigram", gin_pending_list_limit=512)
        ]


class SearchBacklog(BulkModel):
    """Contacts with stale search entries. Written in the transaction that changes them."""

    contact_ids = ArrayField(models.UUIDField())

    class Meta:
        indexes = [models.Index(fields=["tenant"], name="search_backlog_by_tenant")]
