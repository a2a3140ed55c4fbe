from argparse import ArgumentParser
from typing import Any

from django.core.management import BaseCommand, CommandError

from apps.core.scope import system_scope
from apps.tenants import audit, keys


class Command(BaseCommand):
    help = "Creates a key for the staff API and prints it as the last line."
    requires_system_checks = []

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--name", default="Staff key", help="What the key is for.")

    def handle(self, *, name: str, **options: Any) -> None:
        if not 1 <= len(name) <= 200:
            raise CommandError("--name takes 1 to 200 characters.")
        with system_scope():
            _, secret = keys.create_key(tenant_id=None, name=name, actor=audit.SYSTEM)
        self.stderr.write("Keep this key: it is stored only as a hash.", style_func=str)
        self.stdout.write(secret)
