from apps.core import sql


def take_lock(name: str, *, alone: bool = True) -> None:
    """Wait for whoever holds this name, then hold it until the transaction ends.

    For a rule that has no row to lock, such as a limit on how many rows there may be.
    Those who need not be `alone` hold it together.
    """
    function = "pg_advisory_xact_lock" if alone else "pg_advisory_xact_lock_shared"
    sql.execute(f"SELECT {function}(hashtextextended(%s, 0))", [name])


def try_lock(name: str) -> bool:
    """`take_lock` without the wait. Says no if somebody else holds the name."""
    [(taken,)] = sql.rows("SELECT pg_try_advisory_xact_lock(hashtextextended(%s, 0))", [name])
    return taken
