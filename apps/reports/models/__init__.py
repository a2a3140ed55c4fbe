from apps.reports.models.reconciliation import Difference, Reconciliation
from apps.reports.models.statements import Statement
from apps.reports.models.usage import Calendar, Takings, Usage, UsageDelta

__all__ = [
    "Calendar",
    "Difference",
    "Reconciliation",
    "Statement",
    "Takings",
    "Usage",
    "UsageDelta",
]
