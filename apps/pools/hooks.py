from apps.core.hooks import Hook

# cycles: list[Cycle]
# The first send or charge after a cycle's end may be what closes it, in either scope. A receiver
# therefore only wakes a task.
cycle_closed = Hook()

# tenant_id: UUID, message_id: UUID, amount: Decimal (what the tenant had paid; now nothing)
charge_refunded = Hook()
