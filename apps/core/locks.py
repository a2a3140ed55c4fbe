from apps.core import sql


def take_lock(name: str, *, shared: bool = False) -> None:
    """Take the PostgreSQL advisory lock with this name, until the transaction ends.

    For a rule that has no row to lock, such as a limit on how many rows there may be. Several
    transactions can hold a `shared` lock at once.
    """
    function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
    sql.execute(f"SELECT {function}(hashtextextended(%s, 0))", [name])


def try_lock(name: str) -> bool:
    """`take_lock` without the wait. Returns False if another transaction holds the lock."""
    [(taken,)] = sql.rows("SELECT pg_try_advisory_xact_lock(hashtextextended(%s, 0))", [name])
    return taken
