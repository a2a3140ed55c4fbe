from apps.pools.admin import contracts, journal, payments, pools

__all__ = ["contracts", "journal", "payments", "pools"]
