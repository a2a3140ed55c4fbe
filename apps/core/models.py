from collections.abc import Callable
from enum import Enum, auto
from functools import cache
from typing import Any, ClassVar, Self

from django.db import models
from django.db.models.base import ModelState
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.core.ids import new_id


class Access(Enum):
    """What the tenant role may do with a table. The system role may do all of it."""

    TENANT = auto()  # read and write its own rows
    SYSTEM = auto()  # nothing
    REFERENCE = auto()  # read every row: facts that belong to nobody, such as rate cards
    OPEN = auto()  # read and write every row
    SIGN_IN = auto()  # read and write every row, but only outside any scope: users and sessions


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

    @classmethod
    def build(cls, **values: Any) -> Self:
        """A faster constructor, for rows that go to `sql.insert`. Pass a relation by its id."""
        fixed, computed = _defaults(cls)
        state = {**fixed, **values}
        for name, default in computed.items():
            if name not in state:
                state[name] = default()
        if len(state) != len(fixed) + len(computed):
            raise TypeError(f"{cls.__name__} has no {set(values) - {*fixed, *computed}}.")
        return cls._with(state)

    def shallow_copy(self) -> Self:
        """Far quicker than `copy.copy`. The copy is not for saving."""
        return self._with(self.__dict__.copy())

    @classmethod
    def _with(cls, state: dict[str, Any]) -> Self:
        """Bypasses Django's `__init__`, which sets each field separately and sends two signals."""
        made = object.__new__(cls)
        made.__dict__ = state
        made._state = ModelState()
        return made


@cache
def _defaults(model: type[Model]) -> tuple[dict[str, Any], dict[str, Callable[[], Any]]]:
    """The model's field defaults: the constant ones, and the callable ones."""
    fixed, computed = {}, {}
    for field in model._meta.concrete_fields:
        if field.has_default() and callable(field.default):
            computed[field.attname] = field.default
        else:
            fixed[field.attname] = field.get_default()
    return fixed, computed


class TimestampedModel(Model):
    created_at = models.DateTimeField(default=timezone.now, editable=False)

    class Meta:
        abstract = True


class RowLease(Model):
    """A lock that outlasts transactions. Its id is a hash of the lock's name."""

    expires_at = models.DateTimeField()


class SetAsideRow(TimestampedModel):
    """A row that a background loop could not process, and now skips or retries later."""

    kind = models.CharField(_("kind"), max_length=32)
    row_id = models.UUIDField(_("row"))
    tenant_id = models.UUIDField(_("tenant"), null=True)
    reason = models.CharField(_("reason"), max_length=500)
    failed_at = models.DateTimeField(_("last failed at"))

    class Meta:
        verbose_name = _("row set aside")
        verbose_name_plural = _("rows set aside")
        constraints = [models.UniqueConstraint(fields=["kind", "row_id"], name="set_aside_once")]

    def __str__(self) -> str:
        return f"{self.kind} {self.row_id}"
