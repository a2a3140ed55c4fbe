from apps.pricing.models.cards import OTHER_MARKET, MarketPrefix, Rate, RateCard
from apps.pricing.models.fees import FeeRule, Snapshot
from apps.pricing.models.tiers import Volume, VolumeTier

__all__ = [
    "OTHER_MARKET",
    "FeeRule",
    "MarketPrefix",
    "Rate",
    "RateCard",
    "Snapshot",
    "Volume",
    "VolumeTier",
]
