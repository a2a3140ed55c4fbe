"""The processes that make up an installation, and their command lines."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path

from apps.local.environment import given_setting, inherited_environment
from apps.local.folder import DataFolder
from apps.local.processes import Child
from apps.local.servers import HOST

PROJECT_ROOT = Path(__file__).resolve().parents[2]
THREADS_BY_QUEUE = {"dispatch": 1, "settle": 2, "events": 12, "slow": 6}
CELERY = ["celery", "--app=config.celery", "--quiet"]


class Program:
    """A Python module, run as a child process with the installation's settings."""

    def __init__(
        self, name: str, arguments: list[str], *, folder: DataFolder, settings: Mapping[str, str]
    ) -> None:
        self.child = Child(name, folder.processes)
        self._command = [sys.executable, "-m", *arguments]
        self._environment = {
            # Otherwise each thread keeps the memory of the largest batch that it has served.
            "MALLOC_MMAP_THRESHOLD_": "400000",
            "MALLOC_TRIM_THRESHOLD_": "1000000",
            **inherited_environment(),
            **settings,
            "FRANKER_DATA_DIR": str(folder.path),
            "PYTHONUNBUFFERED": "1",
            # Django's checks are for development, and would slow each worker's start.
            "CELERY_SKIP_CHECKS": "1",
        }

    def start(self) -> None:
        self.child.spawn(self._command, cwd=PROJECT_ROOT, env=self._environment)

    def stop(self) -> None:
        self.child.stop()

    def run(self) -> None:
        """Run a one-off program and wait for it to succeed."""
        try:
            self.start()
            self.child.await_success()
        finally:
            self.stop()


def product_commands(*, port: int) -> dict[str, list[str]]:
    """Web, workers and beat, by name."""
    web = [
        "granian",
        "--interface=wsgi",
        f"--host={HOST}",
        f"--port={port}",
        f"--workers={given_setting('GRANIAN_WORKERS') or min(2, os.cpu_count() or 1)}",
        f"--blocking-threads={given_setting('WEB_THREADS') or 64}",
        "--respawn-failed-workers",
        "--workers-kill-timeout=15",
        "config.wsgi:application",
    ]
    workers = {
        queue: [
            *CELERY,
            "worker",
            f"--queues={queue}",
            f"--hostname={queue}@%h",
            "--pool=threads",
            f"--concurrency={threads}",
            "--without-gossip",
            "--without-mingle",
            "--without-heartbeat",
        ]
        for queue, threads in THREADS_BY_QUEUE.items()
    }
    return {"web": web, **workers, "beat": [*CELERY, "beat"]}


def sandbox_command(*, port: int, folder: DataFolder) -> list[str]:
    return ["apps.sandbox", f"--port={port}", f"--state-file={folder.sandbox_state}"]
