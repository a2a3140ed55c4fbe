from datetime import UTC, datetime

import pytest

from apps.core import tasks
from apps.core.workers import SCHEDULE

TABLES = [
    *("ledger_entry", "messaging_attempt", "messaging_message", "messaging_messagecontent"),
    "tenants_loggedrequest",
]


@pytest.fixture(autouse=True)
def distant_future(db, time_machine):
    time_machine.move_to(datetime(2091, 3, 15, tzinfo=UTC))
    yield
    made = "SELECT tablename FROM pg_tables WHERE tablename ~ '_2091_[0-9]{2}$'"
    for (name,) in db.superuser.execute(made).fetchall():
        db.superuser.execute(f"DROP TABLE {name}")


def homes(db):
    query = "SELECT tableoid::regclass::text FROM ledger_entry ORDER BY id"
    return [name for (name,) in db.superuser.execute(query)]


def test_beat_makes_the_months_ahead_and_rows_go_there(acme, db):
    assert tasks.create_partitions.name in SCHEDULE

    made = tasks.create_partitions()

    assert sorted(made) == sorted(f"{name}_2091_0{month}" for name in TABLES for month in "23456")
    assert tasks.create_partitions() == []
    acme.top_up("1.00")
    assert homes(db) == ["ledger_entry_2091_03"]


def test_a_missing_month_loses_no_write_and_stops_no_other_month(acme, db, caplog):
    acme.top_up("1.00")

    made = tasks.create_partitions()

    assert homes(db) == ["ledger_entry_default"]
    assert [name[-2:] for name in made if name.startswith("ledger")] == ["02", "04", "05", "06"]
    assert "ledger_entry_2091_03 was not made" in caplog.text
