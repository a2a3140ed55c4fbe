"""The data folder: all that `franker up` keeps between runs."""

import base64
import fcntl
import json
import os
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from apps.local.environment import given_setting
from apps.local.errors import StartupError


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.secrets = self.path / "secrets.env"
        self.running = self.path / "running.env"
        self.demo = self.path / "demo.json"
        self.sandbox_state = self.path / "sandbox.json"
        self.processes = self.path / "processes"
        self.postgres = self.path / "postgres"
        self.valkey = self.path / "valkey"

    @classmethod
    def from_environment(cls) -> Self:
        return cls(Path(given_setting("FRANKER_DATA_DIR") or ".franker").expanduser())

    @contextmanager
    def claim(self) -> Iterator[None]:
        """Lock the folder exclusively. The kernel releases the lock even after a crash."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = (self.path / "up.lock").open("a")
        except OSError as error:
            raise StartupError(
                f"Cannot write to the data folder {self.path}: {error.strerror}. "
                "Set FRANKER_DATA_DIR to a folder of your own."
            ) from error
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise StartupError(
                    f"Franker is already running on {self.path}. Stop it first, or give this one "
                    "another FRANKER_DATA_DIR and another --port."
                ) from None
            try:
                yield
            finally:
                self.running.unlink(missing_ok=True)

    def ensure_secrets(self) -> None:
        if self.secrets.exists():
            return
        if self.postgres.exists() and not given_setting("ENCRYPTION_KEYS"):
            raise StartupError(
                f"{self.secrets} is missing, and the stored data cannot be read without its keys. "
                f"Put it back from a backup, or delete {self.path} to start afresh."
            )
        values = {
            "SECRET_KEY": secrets.token_urlsafe(50),
            "ENCRYPTION_KEYS": f"k1:{_random_key()}",
            "LOOKUP_KEY": _random_key(),
        }
        _write_privately(self.secrets, _as_lines(values))

    def publish(self, settings: Mapping[str, str]) -> None:
        """Tell other commands where the running servers are."""
        _write_privately(self.running, _as_lines(settings))

    def read_demo(self) -> dict[str, str]:
        try:
            return json.loads(self.demo.read_bytes())
        except (FileNotFoundError, ValueError):
            return {}

    def write_demo(self, details: Mapping[str, str]) -> None:
        _write_privately(self.demo, json.dumps(details, indent=2) + "\n")


def _random_key() -> str:
    return base64.b64encode(secrets.token_bytes(32)).decode()


def _as_lines(values: Mapping[str, str]) -> str:
    return "".join(f"{name}={value}\n" for name, value in values.items())


def _write_privately(path: Path, text: str) -> None:
    """Write a file that only its owner can read, and that is never seen half written."""
    draft = path.with_suffix(".draft")
    draft.touch(mode=0o600)
    with draft.open("w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
