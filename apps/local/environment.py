"""Reads the user's environment. `up` needs it before Django's settings can be loaded."""

import os
from pathlib import Path

from apps.local.errors import StartupError


def given_setting(name: str) -> str:
    """From the file that NAME_FILE names, else from NAME. Empty if there is neither."""
    if not (path := os.environ.get(f"{name}_FILE")):
        return os.environ.get(name, "").strip()
    try:
        return Path(path).read_text("utf-8-sig").strip()
    except (OSError, UnicodeError) as error:
        raise StartupError(f"The file named by {name}_FILE cannot be read: {error}") from None


def inherited_environment() -> dict[str, str]:
    """The environment with absolute *_FILE paths, for a child that runs in another folder."""
    return {
        name: str(Path(value).absolute()) if name.endswith("_FILE") and value else value
        for name, value in os.environ.items()
    }
