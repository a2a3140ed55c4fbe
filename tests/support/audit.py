from apps.reports.auditing import find_faults


def assert_books_agree():
    """What `franker audit_ledger` checks. Call it outside any scope."""
    faults = find_faults()
    assert not faults, "\n".join(faults)
