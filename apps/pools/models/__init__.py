from apps.pools.models.contracts import Contract, Cycle, Plan
from apps.pools.models.payments import Deduction, TopUpRequest
from apps.pools.models.pools import Hold, Pool

__all__ = ["Contract", "Cycle", "Deduction", "Hold", "Plan", "Pool", "TopUpRequest"]
