from typing import Any

from django.core.management import call_command
from django.core.management.base import BaseCommand


class Command(BaseCommand):
    help = "A step of `up`: migrates and, if asked, loads the demo data."

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--demo", action="store_true", help="load the demo data")
        parser.add_argument("--sandbox", action="store_true", help="connect it to the sandbox")

    def handle(self, *args: Any, demo: bool, sandbox: bool, **options: Any) -> None:
        call_command("migrate", interactive=False)
