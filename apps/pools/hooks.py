from apps.core.hooks import Hook

# cycles: list[Cycle]
# The first send or charge after a cycle's end may be what closes it, in either scope. A receiver
# therefore only wakes a task.
cycle_closed = Hook()

# message_id: UUID, still_paid: Decimal
charge_refunded = Hook()
