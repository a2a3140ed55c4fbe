from apps.reports.models.reconciliation import Difference, Reconciliation
from apps.reports.models.statements import Statement
from apps.reports.models.usage import Calendar, Takings, TenantUsage, Usage, UsageDelta

__all__ = [
    "Calendar",
    "Difference",
    "Reconciliation",
    "Statement",
    "Takings",
    "TenantUsage",
    "Usage",
    "UsageDelta",
]
