from argparse import ArgumentParser
from typing import Any

from django.core.management import call_command
from django.core.management.base import BaseCommand

from apps.core.checks import refuse_unsafe_start
from apps.local.demo.loading import load_demo
from apps.local.folder import DataFolder


class Command(BaseCommand):
    help = "A step of `up`: migrates and, if asked, loads the demo data."
    # Checks may query a database that this command has yet to set up.
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--demo", metavar="ORIGIN", help="load the demo, to be served here")
        parser.add_argument("--sandbox", metavar="URL", help="give the demo a number there")

    def handle(self, *args: Any, demo: str | None, sandbox: str | None, **options: Any) -> None:
        call_command("migrate", interactive=False)
        refuse_unsafe_start()
        if demo:
            folder = DataFolder.from_environment()
            load_demo(folder=folder, sandbox_url=sandbox, webhook_origin=demo)
