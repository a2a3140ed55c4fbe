from apps.core.hooks import Hook

# messages: list[Message], now. New rows of any status, direction and source.
messages_created = Hook()

# changes: list[changes.Change], now. Runs in the system scope, or in the tenant's for a cancel.
# The dispatcher's routine steps, to `sending`, `throttled` and `accepted`, are not announced.
messages_changed = Hook()
