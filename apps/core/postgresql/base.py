"""Django's PostgreSQL backend, able to connect as the schema's owner for a while."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.core.management import CommandError
from django.db import OperationalError
from django.db.backends.postgresql import base


class NoDatabase(OperationalError, CommandError):
    """Commands print it without a traceback, and those that can do without a database go on."""


class DatabaseWrapper(base.DatabaseWrapper):
    def get_connection_params(self) -> dict[str, Any]:
        if not self.settings_dict["NAME"]:
            raise NoDatabase(
                "There is no database to connect to. Set DATABASE_URL, or start `franker up` "
                f"with the same FRANKER_DATA_DIR (now {settings.FRANKER_DATA_DIR})."
            )
        return super().get_connection_params()

    @contextmanager
    def as_owner(self) -> Iterator[None]:
        """Connect without the pool and without a runtime role, which may not exist yet."""
        runtime = self.settings_dict
        self.close()
        self.settings_dict = {**runtime, "OPTIONS": {}, **settings.DATABASE_OWNER}
        try:
            yield
        finally:
            self.close()
            self.settings_dict = runtime
