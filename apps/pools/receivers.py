from apps.pools.opening import open_pool
from apps.tenants.hooks import tenant_opened

tenant_opened.register(open_pool)
