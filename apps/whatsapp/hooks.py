from apps.core.hooks import Hook

# These numbers may send again, or at another rate. Arguments: number_ids.
sender_resumed = Hook()
# Its messaging limit is new. Arguments: portfolio_id.
portfolio_changed = Hook()
# Its status or category is new. Arguments: template, previous_status, previous_category.
template_changed = Hook()
# Answers with pairs of a file's id and the name of what uses it. Arguments: tenant_id.
media_uses = Hook()
