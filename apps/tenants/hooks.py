from apps.core.hooks import Hook

# tenant: Tenant
tenant_opened = Hook()

# tenant: Tenant
time_zone_changed = Hook()

# tenant: Tenant. Called in the system scope.
tenant_reinstated = Hook()

# tenant_id: UUID, user: User, keys: list[ApiKey]. The user may no longer manage keys, and
# these, which they made, still work.
keys_outlived_maker = Hook()

# tenant_id: UUID, user: User, actor: Actor. The user was removed, or may no longer administer.
admin_rights_ended = Hook()

# json: bytes -> list[UUID]. The keys of the people whose addresses are in a stored answer.
people_in_answer = Hook()
