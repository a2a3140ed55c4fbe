from apps.core.hooks import Hook

# tenant: Tenant
tenant_opened = Hook()

# tenant: Tenant. Called in the system scope.
tenant_reinstated = Hook()
