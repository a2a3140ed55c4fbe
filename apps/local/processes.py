"""Child processes that never outlive their parent."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from apps.local.errors import StartupError

LOG_LIMIT_BYTES = 10_000_000
POLL_SECONDS = 0.02
START_TIMEOUT_SECONDS = 180
STOP_TIMEOUT_SECONDS = 20

# A parent killed by SIGKILL runs no clean-up, but the kernel still closes its pipes. This watchdog
# waits for that, sends the stop signal to the child's group, and sends SIGKILL after ten seconds.
TETHER = """
read -r _
kill -s "$1" -- "-$2"
for _ in 1 2 3 4 5 6 7 8 9 10; do sleep 1; kill -s 0 -- "-$2" || exit; done
kill -s KILL -- "-$2"
"""


def wait_until(condition: Callable[[], object], *, timeout_seconds: float) -> bool:
    """Poll until the condition holds. False means that time ran out first."""
    deadline = time.monotonic() + timeout_seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(POLL_SECONDS)
    return True


class Child:
    """A program in a process group of its own, with a log and a pid file in `directory`."""

    def __init__(
        self, name: str, directory: Path, *, stop_signal: signal.Signals = signal.SIGTERM
    ) -> None:
        self.name = name
        self.log = directory / f"{name}.log"
        self._pid_file = directory / f"{name}.pid"
        self._stop_signal = stop_signal
        self._asked = False
        self._process: subprocess.Popen[bytes] | None = None
        self._tether: subprocess.Popen[bytes] | None = None

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def spawn(self, command: Sequence[str | Path], **options: Any) -> None:
        """Start the program, in place of any earlier one. Options go to `Popen`."""
        self.stop()
        self.log.parent.mkdir(parents=True, exist_ok=True)
        if self.log.exists() and self.log.stat().st_size > LOG_LIMIT_BYTES:
            self.log.replace(self.log.with_suffix(".old.log"))
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                **options,
            )
        pid = self._process.pid
        self._tether = subprocess.Popen(
            ["/bin/sh", "-c", TETHER, "tether", self._stop_signal.name[3:], str(pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._pid_file.write_text(f"{pid}\n{psutil.Process(pid).create_time()}\n")

    def await_ready(self, ready: Callable[[], bool]) -> None:
        """Wait until the program is ready, or raise with the end of its log."""
        in_time = wait_until(
            lambda: not self.running or ready(), timeout_seconds=START_TIMEOUT_SECONDS
        )
        if not (in_time and self.running):
            raise self._failure("did not start")

    def await_success(self) -> None:
        """Wait until the program exits successfully, or raise with the end of its log."""
        if self._process is None or self._process.wait() != 0:
            raise self._failure("failed")

    def ask_to_stop(self) -> None:
        """Send the stop signal without waiting, so that several children wind down together."""
        if self._process is not None and not self._asked:
            self._process.send_signal(self._stop_signal)
            self._asked = True

    def stop(self) -> None:
        """Stop the program's process group, even if an earlier run started it."""
        if self._process is None:
            self._stop_leftover()
        else:
            self.ask_to_stop()
            wait_until(lambda: not self.running, timeout_seconds=STOP_TIMEOUT_SECONDS)
            _kill_group(self._process.pid)
            self._process.wait()
        if self._tether is not None:
            self._tether.kill()
            self._tether.communicate()
        self._process = self._tether = None
        self._asked = False
        self._pid_file.unlink(missing_ok=True)

    def _failure(self, what: str) -> StartupError:
        last_lines = self.log.read_text(errors="replace").splitlines()[-15:]
        return StartupError("\n  ".join([f"{self.name} {what}. {self.log} ends:", *last_lines]))

    def _stop_leftover(self) -> None:
        with suppress(FileNotFoundError, ValueError, OverflowError, psutil.Error):
            pid, created = self._pid_file.read_text().split()
            leftover = psutil.Process(int(pid))
            # Pids are reused, so the start time must match too.
            if abs(leftover.create_time() - float(created)) <= 1:
                leftover.send_signal(self._stop_signal)
                wait_until(lambda: has_ended(leftover), timeout_seconds=STOP_TIMEOUT_SECONDS)
                _kill_group(leftover.pid)


def has_ended(process: psutil.Process) -> bool:
    """Whether a process has exited. A zombie counts as exited."""
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)
