"""A tenant that kept the English stop words in a list of its own gains the other languages'."""

from typing import Any

from django.conf import settings
from django.db import migrations

from apps.core import migrating, sql
from apps.core.folding import fold

FORMER_DEFAULTS = {"STOP", "STOP ALL", "UNSUBSCRIBE", "STOP PROMOTIONS"}


def add_default_words(rows: list[Any]) -> None:
    for id, stop, start in rows:
        if set(map(fold, stop)) >= FORMER_DEFAULTS:
            taken = set(map(fold, [*stop, *start]))
            new = [each for each in settings.STOP_WORDS if fold(each) not in taken]
            sql.execute("UPDATE contacts_keywords SET stop = %s WHERE id = %s", [stop + new, id])


def forwards(*_: Any) -> None:
    migrating.in_batches("contacts_keywords", "stop, start", "true", add_default_words)


class Migration(migrations.Migration):
    atomic = False

    dependencies = [("contacts", "0003_encrypt_names")]

    operations = [migrations.RunPython(forwards, migrations.RunPython.noop)]
