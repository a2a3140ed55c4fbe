"""Turns JSON into typed values by their annotations, for the control API and the state file."""

import dataclasses
import functools
import inspect
import types
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any, Literal, get_args, get_origin, get_type_hints

import orjson

from apps.sandbox.errors import ControlError
from apps.sandbox.model import Json

LARGEST_NUMBER = 10**11  # still a valid date if used as a Unix timestamp
DEEPEST_NESTING = 32
JSON_NAMES = {str: "a string", int: "an integer", bool: "true or false"}

hints_of = functools.cache(get_type_hints)
signature_of = functools.cache(inspect.signature)


def parse_json(body: bytes) -> Any:
    """Raises ValueError for invalid JSON, or JSON nested too deeply to serialise again."""
    data = orjson.loads(body or b"{}")
    if body.count(b"{") + body.count(b"[") <= DEEPEST_NESTING:
        return data
    level: list[Any] = [[data]]
    for _ in range(DEEPEST_NESTING):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
    if level:
        raise ValueError(f"nested more than {DEEPEST_NESTING} levels deep")
    return data


def convert(hint: Any, value: Any, name: str) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint is Any:
        return value
    if origin is types.UnionType:
        return None if value is None else convert(arguments[0], value, name)
    if origin is Literal:
        _expect(value in arguments, name, f"one of {', '.join(arguments)}")
    elif origin is list:
        _expect(isinstance(value, list), name, "a list")
        return [convert(arguments[0], item, f"{name}[{i}]") for i, item in enumerate(value)]
    elif origin is dict:
        _expect(isinstance(value, dict), name, "an object")
        return {key: convert(arguments[1], item, f"{name}.{key}") for key, item in value.items()}
    elif isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return hint(**arguments_for(hint, value, f"{name}."))
    elif hint is Decimal:
        return _decimal(value, name)
    elif hint is float:
        _expect(type(value) in (int, float), name, "a number")
    else:
        _expect(type(value) is hint, name, JSON_NAMES[hint])
    if hint in (int, float):
        _expect(abs(value) <= LARGEST_NUMBER, name, f"at most {LARGEST_NUMBER:,}")
    return value


def arguments_for(target: Callable[..., Any], given: Any, prefix: str = "") -> Json:
    """Check `given` against the parameters of a function or dataclass."""
    _expect(isinstance(given, dict), prefix.rstrip(".") or "The body", "an object")
    parameters = {
        name: parameter
        for name, parameter in signature_of(target).parameters.items()
        if parameter.kind is not parameter.POSITIONAL_ONLY
    }
    for name in given.keys() - parameters.keys():
        raise ControlError(f"{prefix}{name} is unknown. Use: {', '.join(parameters) or 'nothing'}.")
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in given:
            raise ControlError(f"{prefix}{name} is required.")
    hints = hints_of(target)
    return {name: convert(hints[name], value, prefix + name) for name, value in given.items()}


def _decimal(value: Any, name: str) -> Decimal:
    try:
        amount = Decimal(str(value))
    except InvalidOperation:
        amount = Decimal("NaN")
    _expect(amount.is_finite() and abs(amount) <= LARGEST_NUMBER, name, 'an amount such as "0.25"')
    return amount


def _expect(holds: bool, name: str, expected: str) -> None:
    if not holds:
        raise ControlError(f"{name} must be {expected}.")
