"""Querysets that are compiled once, for paths on which building one costs more than running it."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, TypeVar

from django.db import DEFAULT_DB_ALIAS, models
from django.db.models.query import get_related_populators  # type: ignore[attr-defined]
from django.utils.functional import cached_property

from apps.core import sql

Row = TypeVar("Row", bound=models.Model)


class _Argument(models.Expression):
    def __init__(self, name: str) -> None:
        super().__init__(output_field=models.Field())
        self.name = name

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, list[Any]]:
        return "%s", [self]


def argument(name: str) -> Any:
    """A placeholder in a queryset, for a value that is passed at each call."""
    return _Argument(name)


class AnyOf(models.Func):
    """The condition that a field's value is in the list that an argument gives."""

    template = "%(expressions)s)"
    arg_joiner = " = ANY("

    def __init__(self, field: str, name: str) -> None:
        super().__init__(field, argument(name), output_field=models.BooleanField())


class PreparedQuery(Generic[Row]):
    """Calling it gives what the queryset would, `select_related` objects included."""

    def __init__(self, build: Callable[[], models.QuerySet[Row]]) -> None:
        self._build = build

    def __call__(self, **arguments: Any) -> list[Row]:
        return list(self.defer(**arguments))

    def defer(self, **arguments: Any) -> Iterator[Row]:
        """Like `sql.defer`: sent with the next query, or when its rows are first read."""
        _, statement, params, _ = self._compiled
        values = [arguments[each.name] if isinstance(each, _Argument) else each for each in params]
        return self._objects(sql.defer(statement, values, prepare=True))

    def _objects(self, rows: Iterable[Any]) -> Iterator[Row]:
        compiler, _, _, converters = self._compiled
        layout = compiler.klass_info
        own = slice(layout["select_fields"][0], layout["select_fields"][-1] + 1)
        names = [column.target.attname for column, *_ in compiler.select[own]]
        for row in compiler.apply_converters(rows, converters):
            found = layout["model"].from_db(DEFAULT_DB_ALIAS, names, row[own])
            for populator in self._populators:
                populator.populate(row, found)
            yield found

    @cached_property
    def _compiled(self) -> tuple[Any, str, Any, Any]:
        compiler = self._build().query.get_compiler(DEFAULT_DB_ALIAS)
        statement, params = compiler.as_sql()
        columns = [column for column, *_ in compiler.select]
        return compiler, statement, params, compiler.get_converters(columns)

    @cached_property
    def _populators(self) -> list[Any]:
        compiler = self._compiled[0]
        return get_related_populators(compiler.klass_info, compiler.select, DEFAULT_DB_ALIAS)
