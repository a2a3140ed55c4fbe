"""Reading Meta's JSON, in which any field may be absent or of another type than documented."""

from datetime import UTC, datetime
from typing import Any

Json = dict[str, Any]

_YEAR_3000 = 32_503_680_000


def dig(node: object, *path: str) -> Any:
    for key in path:
        node = node.get(key) if isinstance(node, dict) else None
    return node


def text(node: object, *path: str, limit: int = 200) -> str:
    """A string or integer as text without NULs, cut to `limit`. Anything else gives ""."""
    value = dig(node, *path)
    if isinstance(value, bool) or not isinstance(value, str | int):
        return ""
    return str(value).replace("\0", "")[:limit]


def constant(node: object, *path: str, limit: int = 32) -> str:
    """One of Meta's constants, which come in either letter case."""
    return text(node, *path).upper()[:limit]


def integer(node: object, *path: str, most: int = 2**31 - 1) -> int | None:
    digits = text(node, *path, limit=20)
    return int(digits) if digits.isdecimal() and int(digits) <= most else None


def timestamp(node: object, *path: str) -> datetime | None:
    """A Unix time. Zero is Meta's way of saying never."""
    seconds = integer(node, *path, most=_YEAR_3000)
    return datetime.fromtimestamp(seconds, UTC) if seconds else None


def objects(node: object, *path: str) -> list[Json]:
    value = dig(node, *path)
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []
