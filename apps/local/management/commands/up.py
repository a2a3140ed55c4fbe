from argparse import ArgumentParser, ArgumentTypeError
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from apps.local.errors import StartupError
from apps.local.folder import DataFolder
from apps.local.up import up


def port_number(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 65_535):
        raise ArgumentTypeError(f"{text!r} is not a port. Give a number from 1 to 65535.")
    return int(text)


class Command(BaseCommand):
    help = "Migrate, then run web, workers and beat on loopback until Ctrl-C."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=port_number, default=8000, help="default: 8000")
        parser.add_argument("--demo", action="store_true", help="add the sandbox and demo data")

    def run_from_argv(self, argv: list[str]) -> None:
        """Django's own version ends by closing connections, for which it loads the settings."""
        self._called_from_command_line = True
        options = self.create_parser(argv[0], argv[1]).parse_args(argv[2:])
        try:
            self.execute(**vars(options))
        except CommandError as error:
            raise SystemExit(str(error)) from None

    def handle(self, *args: Any, port: int, demo: bool, **options: Any) -> None:
        try:
            up(folder=DataFolder.from_environment(), port=port, demo=demo, report=self._report)
        except StartupError as error:
            raise CommandError(error) from error

    def _report(self, text: str) -> None:
        self.stdout.write(text)
        self.stdout.flush()
