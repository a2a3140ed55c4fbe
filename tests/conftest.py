"""Every module in tests/fixtures is a plugin, so its fixtures serve all tests."""

import os
from pathlib import Path

import hypothesis
import pytest

from config.startup import collect_garbage_rarely

pytest_plugins = [
    f"tests.fixtures.{path.stem}"
    for path in sorted((Path(__file__).parent / "fixtures").glob("[a-z]*.py"))
]

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since tests often wait for a server."""
    return (os.cpu_count() or 1) + 1


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "chromium" in item.fixturenames:
            item.add_marker("browser")
        if item.path.parent.name == "fuzz" or item.path.name == "test_fuzzing.py":
            item.add_marker("fuzz")
        if item.path.parent.name in ("local", "upgrade") or "load_demo" in item.fixturenames:
            item.add_marker("stack")
        if any(map(item.get_closest_marker, ("browser", "fuzz", "stack"))):
            item.add_marker("slow")
    # The longest go first, or one process would be left with them at the end.
    items.sort(key=lambda item: item.path.parent.name not in ("local", "pages"))


def pytest_collection_finish():
    collect_garbage_rarely()
