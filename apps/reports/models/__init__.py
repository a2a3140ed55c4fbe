from apps.reports.models.reconciliation import Difference, Reconciliation
from apps.reports.models.statements import Statement
from apps.reports.models.usage import DailyRevenue, TenantUsage, Usage, UsageDelta, UsageTimeZone

__all__ = [
    "DailyRevenue",
    "Difference",
    "Reconciliation",
    "Statement",
    "TenantUsage",
    "Usage",
    "UsageDelta",
    "UsageTimeZone",
]
