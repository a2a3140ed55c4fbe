from apps.core.hooks import Hook

# (tenant_id, kept_id, dropped_id): two contacts were merged, being the same person.
contacts_merged = Hook()
# (tenant_id, contact_ids): the contacts are gone. What was sent to them stays as it is.
contacts_deleted = Hook()
# (tenant_id, contact_id, keys): remove the person's data. The contact may have been deleted before.
contact_erased = Hook()
# (tenant_id, rewrite): replace each stored audience with `rewrite(description)`, after a rename or
# an erasure. Saved audiences are rewritten after this hook.
audiences_rewritten = Hook()
# (request, contact) -> safe HTML, or None: a further section of the contact's page.
contact_panels = Hook()
