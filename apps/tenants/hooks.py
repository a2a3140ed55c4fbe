from apps.core.hooks import Hook

# tenant: Tenant
tenant_opened = Hook()
