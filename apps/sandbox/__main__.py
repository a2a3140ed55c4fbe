"""`python -m apps.sandbox`: run the sandbox until it is interrupted."""

import argparse
import asyncio
import errno
import gc
import signal
import sys
from pathlib import Path

from apps.sandbox.errors import ControlError
from apps.sandbox.server import serving
from apps.sandbox.settings import Settings


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m apps.sandbox", description="An offline WhatsApp Cloud API, on loopback."
    )
    add = parser.add_argument
    add("--port", type=int, default=8001, help="0 takes any free port (default: 8001)")
    add("--state-file", type=Path, help="keeps accounts and recent conversations over restarts")
    add("--latency-ms", type=int, default=0, help="how long Graph takes to answer")
    add(
        "--duplicates",
        type=float,
        nargs="?",
        const=1,
        default=0,
        metavar="SHARE",
        help="the share of webhook items that come twice, from 0 to 1",
    )
    add("--reorder", action="store_true", help="post webhooks out of order")
    add("--seed", type=int, default=0, help="seeds every random choice")
    options = vars(parser.parse_args())
    port, state_file = options.pop("port"), options.pop("state_file")
    if not 0 <= port <= 65_535:
        parser.error("--port must be from 0 to 65535")

    # The list of sends only grows, and frequent garbage collection would stall a long run.
    gc.set_threshold(50_000, 50, 100)
    try:
        asyncio.run(run(Settings(**options), port, state_file))
    except ControlError as error:
        sys.exit(str(error))
    except OSError as error:
        taken = error.errno == errno.EADDRINUSE
        sys.exit(f"Port {port} is taken. Choose another with --port." if taken else str(error))


async def run(settings: Settings, port: int, state_file: Path | None) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with serving(settings, port=port, state_file=state_file) as url:
        print(f"Sandbox listening on {url}", flush=True)
        await stop.wait()


if __name__ == "__main__":
    main()
