"""Deferred statements must behave as if each had been sent in its turn."""

from contextlib import contextmanager, suppress
from decimal import Decimal

import pytest
from django.db import IntegrityError, OperationalError, ProgrammingError, connection, transaction
from django.db.transaction import TransactionManagementError
from django.test.utils import CaptureQueriesContext

from apps.contacts.batch import edit
from apps.contacts.log import Origin
from apps.core import sql
from apps.core.batches import bisect_failures
from apps.core.db.batching import batch_statements, flush
from apps.core.ids import new_id
from apps.core.scope import system_scope
from apps.core.timeouts import time_limit
from apps.webhooks.models import ProcessedWebhookKey


@contextmanager
def batching():
    with system_scope(), batch_statements():
        yield


def write(id=None):
    row = ProcessedWebhookKey(id=id or new_id())
    sql.insert([row])
    return row.id


@system_scope()
def stored():
    return set(ProcessedWebhookKey.objects.values_list("id", flat=True))


def test_the_writes_of_a_block_share_one_round_trip(db):
    with batching():
        first = write()
    with system_scope(), CaptureQueriesContext(connection) as queries, batch_statements():
        second, third = write(), write()

    assert [each["sql"].count("EXECUTE") for each in queries] == [2]
    assert stored() == {first, second, third}


def test_outside_a_block_a_write_is_sent_at_once_and_is_not_prepared(db):
    with system_scope():
        with CaptureQueriesContext(connection) as queries:
            id = write()
        with pytest.raises(IntegrityError):
            write(id)
        transaction.set_rollback(True)

    assert [each["sql"].split()[0] for each in queries] == ["INSERT"]


def test_a_scope_in_which_an_error_was_swallowed_does_not_pass_for_committed(db):
    with pytest.raises(TransactionManagementError), system_scope(), suppress(IntegrityError):
        write(write())


def test_a_query_sees_the_writes_before_it_and_gets_its_own_rows(db):
    with batching():
        before = sql.defer("SELECT count(*) FROM webhooks_seenchange")
        id = write()
        after = sql.defer("SELECT count(*) FROM webhooks_seenchange")

        assert list(ProcessedWebhookKey.objects.values_list("id", flat=True)) == [id]
        assert (list(before), list(after)) == ([(0,)], [(1,)])


def test_a_streamed_query_is_in_the_scope_and_sees_the_writes(db):
    with batching():
        id = write()
        assert [row.id for row in ProcessedWebhookKey.objects.iterator()] == [id]


def test_a_write_that_fails_at_the_blocks_end_undoes_all_and_runs_no_hook(db):
    ran = []

    @batching()
    def write_twice():
        transaction.on_commit(lambda: ran.append("hook"))
        write(write())
        ran.append("block")

    with pytest.raises(IntegrityError):
        write_twice()
    assert (stored(), ran) == (set(), ["block"])


def test_an_inner_blocks_failure_is_raised_by_that_block(db):
    with batching():
        kept = write()
        with pytest.raises(IntegrityError), transaction.atomic():
            write(write())
        later = write()

    assert stored() == {kept, later}


def test_an_outer_blocks_failure_is_not_caught_inside_an_inner_one(db):
    @batching()
    def write_twice():
        write(write())
        with transaction.atomic(), suppress(IntegrityError):
            ProcessedWebhookKey.objects.count()

    with pytest.raises(IntegrityError):
        write_twice()
    assert stored() == set()


def halve():
    bisect_failures(list, [1, 2], on_error=lambda member, error: None)


def edit_contacts():
    edit(lambda book: None, tenant_id=new_id(), origin=Origin("api"))


def limit_time():
    with time_limit(seconds=1):
        pass


@pytest.mark.parametrize(
    ("recovering", "cause"),
    [(halve, "unique_violation"), (edit_contacts, "deadlock_detected"), (limit_time, "57014")],
)
def test_code_that_recovers_from_its_own_errors_lets_its_callers_through(db, recovering, cause):
    @batching()
    def fail_before():
        sql.defer(f"DO $$ BEGIN RAISE 'The caller failed.' USING errcode = '{cause}'; END $$")
        recovering()

    with pytest.raises((IntegrityError, OperationalError), match="The caller failed"):
        fail_before()


@pytest.mark.parametrize("then_a_block", [False, True])
def test_a_transaction_whose_error_was_swallowed_does_not_pass_for_committed(db, then_a_block):
    ran = []

    @batching()
    def swallow():
        transaction.on_commit(lambda: ran.append("hook"))
        write(write())
        with suppress(IntegrityError), transaction.atomic():
            pass
        if then_a_block:
            with suppress(IntegrityError), transaction.atomic():
                write()

    with pytest.raises(IntegrityError):
        swallow()
    assert (stored(), ran) == (set(), [])


def test_a_block_whose_error_was_swallowed_is_undone_alone(db):
    @batching()
    def swallow():
        write(write())
        with suppress(IntegrityError):
            flush()

    with batching():
        kept = write()
        with pytest.raises(TransactionManagementError):
            swallow()

    assert stored() == {kept}


@pytest.mark.parametrize("sent", [False, True])
def test_a_lost_connection_fails_the_commit_and_leaves_nothing_to_the_next(db, sent):
    [(process,)] = sql.rows("SELECT pg_backend_pid()")

    @batching()
    def lose_it():
        write()
        if sent:
            flush()
        write()
        db.superuser.execute("SELECT pg_terminate_backend(%s, 5000)", [process])

    with pytest.raises(OperationalError):
        lose_it()
    assert sql.rows("SELECT current_user") == [("franker_tenant",)]
    assert stored() == set()


@pytest.mark.parametrize("sent", [False, True])
def test_rolling_a_block_back_undoes_its_writes_alone(db, sent):
    with batching():
        kept = write()
        with suppress(KeyError), transaction.atomic():
            write()
            if sent:
                flush()
            write()
            raise KeyError

    assert stored() == {kept}


def test_an_exception_that_is_caught_outside_the_block_loses_no_write(db):
    with system_scope(), suppress(KeyError), batch_statements():
        kept = write()
        raise KeyError

    assert stored() == {kept}


def test_nothing_of_a_rolled_back_transaction_reaches_the_next(db):
    with suppress(KeyError), batching():
        write()
        with suppress(KeyError), transaction.atomic():
            unsent = sql.defer("SELECT 1")
            raise KeyError
        raise KeyError

    assert sql.rows("SELECT current_user") == [("franker_tenant",)]
    assert stored() == set()
    with pytest.raises(ProgrammingError, match="rolled back"):
        list(unsent)


@pytest.mark.parametrize(
    "value", ["it's; -- 100% \\ $1 %s", "", None, True, -7, Decimal("-0.000001"), b"\0'\\"]
)
def test_a_prepared_statement_takes_any_value_as_data(db, value):
    statement = "SELECT %(value)s, '5%%', %(value)s"

    with batching():
        assert sql.rows(statement, {"value": value}, prepare=True) == [(value, "5%", value)]


def test_a_prepared_statement_outlives_a_rollback(db):
    with suppress(KeyError), batching():
        assert sql.rows("SELECT %s + 41", [1], prepare=True) == [(42,)]
        raise KeyError

    with batching():
        assert sql.rows("SELECT %s + 41", [2], prepare=True) == [(43,)]
