from apps.contacts.models.changes import ContactChange
from apps.contacts.models.contacts import Consent, Contact, Identity, Source
from apps.contacts.models.groups import ContactList, CustomField, Label, SavedAudience
from apps.contacts.models.imports import Import, RejectedRow
from apps.contacts.models.search import SearchBacklog, SearchEntry
from apps.contacts.models.suppressions import Keywords, Suppression

__all__ = [
    "Consent",
    "Contact",
    "ContactChange",
    "ContactList",
    "CustomField",
    "Identity",
    "Import",
    "Keywords",
    "Label",
    "RejectedRow",
    "SavedAudience",
    "SearchBacklog",
    "SearchEntry",
    "Source",
    "Suppression",
]
