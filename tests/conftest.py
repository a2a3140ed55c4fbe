"""Every module in tests/fixtures is a plugin, so its fixtures serve all tests."""

from pathlib import Path

import hypothesis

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


def pytest_collection_finish():
    collect_garbage_rarely()
