from enum import Enum, auto
from typing import ClassVar

from django.db import models
from django.utils import timezone

from apps.core.ids import new_id


class Access(Enum):
    """What the tenant role may do with a table. The system role may do all of it."""

    TENANT = auto()  # read and write its own rows
    SYSTEM = auto()  # nothing
    REFERENCE = auto()  # read every row: facts that belong to nobody, such as rate cards
    OPEN = auto()  # read and write every row: users, sessions and the like


class Model(models.Model):
    """The base of every model. `migrate` turns these declarations into grants and policies."""

    access: ClassVar[Access] = Access.SYSTEM
    tenant_column: ClassVar[str] = "tenant_id"
    # An SQL condition for further rows that a tenant may read, such as "tenant_id IS NULL".
    also_visible: ClassVar[str] = ""
    append_only: ClassVar[bool] = False
    # Partitioned monthly by id. Its migration uses `CreatePartitionedModel`.
    partitioned: ClassVar[bool] = False

    id = models.UUIDField(primary_key=True, default=new_id, editable=False)

    class Meta:
        abstract = True


class TimestampedModel(Model):
    created_at = models.DateTimeField(default=timezone.now, editable=False)

    class Meta:
        abstract = True
