from typing import Any

from django.core.exceptions import ImproperlyConfigured
from django.core.management import CommandError
from django.core.management.commands import migrate
from django.db import connection
from django.utils import timezone

from apps.core import partitions, row_security


class Command(migrate.Command):
    help = "Updates the schema as its owner, then its roles, policies and partitions."

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            with connection.as_owner():  # type: ignore[attr-defined]
                return super().execute(*args, **options)
        except ImproperlyConfigured as error:
            raise CommandError(error) from error

    def handle(self, *args: Any, **options: Any) -> None:
        if options["plan"] or options["check_unapplied"]:
            super().handle(*args, **options)
            return
        row_security.create_roles()
        super().handle(*args, **options)
        row_security.secure_tables()
        partitions.create_partitions(now=timezone.now())
