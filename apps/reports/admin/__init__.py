from apps.reports.admin import reconciliation, statements, usage

__all__ = ["reconciliation", "statements", "usage"]
