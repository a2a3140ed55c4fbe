"""Looking for some text in every table of the database."""

from contextlib import suppress

from apps.core import crypto

_TABLES = """
SELECT relname FROM pg_class
WHERE relkind IN ('r', 'p') AND NOT relispartition AND relnamespace = 'public'::regnamespace
ORDER BY relname
"""


def tables_showing(db, *texts, decrypted=False):
    """Those with any of the texts in any letter case, as stored or else with the keys at hand."""

    def readable(value):
        if not isinstance(value, bytes):
            return str(value)
        with suppress(crypto.DecryptionError):
            value = crypto.decrypt(value) if decrypted else value
        return value.decode(errors="ignore")

    def shows(table):
        rows = db.superuser.execute(f'SELECT * FROM "{table}"')
        content = "\n".join(readable(value) for row in rows for value in row).lower()
        return any(text.lower() in content for text in texts)

    return [table for (table,) in db.superuser.execute(_TABLES).fetchall() if shows(table)]
