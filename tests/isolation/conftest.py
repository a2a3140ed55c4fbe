from contextlib import contextmanager

import psycopg
import pytest
from django.db import connection

from apps.core import batches


@pytest.fixture
def other(open_shop, rival):
    """The bystander: a second company that is ready to send."""
    return open_shop(rival)


@pytest.fixture
def locked(db, monkeypatch):
    """`with locked(table, company):` holds that company's rows as a forgotten psql would."""
    monkeypatch.setattr(batches, "_BATCH_WAIT_SECONDS", 0.05)
    monkeypatch.setattr(batches, "_locked_at", {})

    @contextmanager
    def lock(table, company, column="tenant_id"):
        with psycopg.connect(db.url) as psql:
            query = f"SELECT FROM {table} WHERE {column} = %s FOR UPDATE"
            assert psql.execute(query, [company.id]).rowcount
            yield

    return lock


@pytest.fixture
def impatient(db, settings):
    """New connections, which take their deadlines from the settings."""
    settings.DATABASE_LOCK_TIMEOUT_SECONDS = 0.1
    settings.DATABASE_STATEMENT_TIMEOUT_SECONDS = 1
    connection.close()
    connection.close_pool()
    yield
    connection.close()
    connection.close_pool()
