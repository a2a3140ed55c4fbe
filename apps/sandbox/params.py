"""Validates a Graph request's parameters. Errors name the parameter's path, as Meta's do."""

from collections.abc import Collection
from typing import Any

from apps.sandbox.errors import GraphError


class Params:
    def __init__(self, data: Any, path: str = "") -> None:
        if not isinstance(data, dict):
            raise GraphError(100, f"Param {path or 'body'} must be a JSON object.")
        self.data = data
        self.path = path

    def __contains__(self, key: str) -> bool:
        return self.data.get(key) is not None

    def name(self, key: str) -> str:
        return f"{self.path}['{key}']" if self.path else key

    def invalid(self, key: str, rule: str, code: int = 100) -> GraphError:
        return GraphError(code, f"Param {self.name(key)} {rule}.")

    def required(self, key: str) -> Any:
        if self.data.get(key) in (None, ""):
            raise GraphError(100, f"The parameter {self.name(key)} is required.")
        return self.data[key]

    def text(self, key: str, limit: int = 4096, *, code: int = 100) -> str:
        value = self.required(key)
        if not isinstance(value, str):
            raise self.invalid(key, "must be a string")
        if len(value) > limit:
            raise self.invalid(key, f"must be at most {limit} characters long", code)
        return value

    def optional_text(self, key: str, limit: int = 4096) -> str:
        return "" if self.data.get(key) in (None, "") else self.text(key, limit)

    def choice(self, key: str, choices: Collection[str], default: str = "") -> str:
        """One of `choices`, which Meta accepts in either letter case."""
        value = default if default and key not in self else self.text(key)
        for choice in choices:
            if choice.lower() == value.lower():
                return choice
        raise self.invalid(key, f"must be one of {{{', '.join(choices)}}}")

    def number(self, key: str, lowest: float, highest: float) -> float:
        try:
            value = float(self.required(key))
        except (TypeError, ValueError):
            raise self.invalid(key, "must be a number") from None
        if not lowest <= value <= highest:
            raise self.invalid(key, f"must be from {lowest} to {highest}")
        return value

    def child(self, key: str) -> "Params":
        return Params(self.required(key), self.name(key))

    def children(self, key: str, most: int, *, least: int = 1) -> list["Params"]:
        items = self.required(key) if least or key in self else []
        if not isinstance(items, list) or not least <= len(items) <= most:
            raise self.invalid(key, f"must be an array of {least} to {most} elements")
        return [Params(item, f"{self.name(key)}[{i}]") for i, item in enumerate(items)]
