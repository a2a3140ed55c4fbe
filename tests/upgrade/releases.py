"""A release installed from the repository's history, or the checkout itself."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from apps.local.programs import PROJECT_ROOT

# One commit for each released format of the stored data.
RELEASES = ["2a00e639ac5d7c3f1becf7c54a46b65d4c92ef0b"]


def run(command, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@dataclass(frozen=True)
class Version:
    root: Path
    python: str

    @property
    def franker(self):
        return [self.python, str(self.root / "manage.py")]

    def probe(self, wanted, *, keys, env, paths=()):
        """Run probe.py with this version's code."""
        command = [self.python, Path(__file__).with_name("probe.py"), wanted, json.dumps(keys)]
        env = env | {"DJANGO_SETTINGS_MODULE": "config.settings", "PYTHONPATH": str(self.root)}
        return json.loads(run(command, cwd=self.root, env=env, input="\n".join(paths)))


CHECKOUT = Version(PROJECT_ROOT, sys.executable)


def install_release(commit, *, directory):
    """With the release's own Makefile, and so with the packages that it pinned."""
    archive = directory / "release.tar"
    try:
        run(["git", "archive", f"--output={archive}", commit], cwd=PROJECT_ROOT)
    except (AssertionError, FileNotFoundError):
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"Release {commit[:7]} is not in this copy's git history. Use a full clone.")
    run(["tar", "--extract", f"--file={archive}"], cwd=directory)
    env = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    run(["make", ".venv/embedded.installed", f"PYTHON={sys.executable}"], cwd=directory, env=env)
    return Version(directory, str(directory / ".venv" / "bin" / "python"))
