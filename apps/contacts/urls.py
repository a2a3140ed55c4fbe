from django.urls import path

from apps.contacts.api import contacts, groups, imports, suppressions

api_patterns = [
    path("contacts", contacts.Contacts.as_view()),
    path("contacts.csv", contacts.Export.as_view()),
    path("contacts/bulk", contacts.Bulk.as_view()),
    path("contacts/erase", contacts.AddressErasure.as_view()),
    path("contacts/<uuid:id>", contacts.OneContact.as_view()),
    path("contacts/<uuid:id>/erase", contacts.ContactErasure.as_view()),
    path("contact-changes", contacts.Changes.as_view()),
    path("labels", groups.Labels.as_view()),
    path("labels/<uuid:id>", groups.OneLabel.as_view()),
    path("lists", groups.Lists.as_view()),
    path("lists/<uuid:id>", groups.OneList.as_view()),
    path("custom-fields", groups.CustomFields.as_view()),
    path("custom-fields/<uuid:id>", groups.OneCustomField.as_view()),
    path("audiences", groups.Audiences.as_view()),
    path("audiences/count", groups.AudienceCount.as_view()),
    path("audiences/<uuid:id>", groups.OneAudience.as_view()),
    path("suppressions", suppressions.Suppressions.as_view()),
    path("suppressions/<uuid:id>", suppressions.OneSuppression.as_view()),
    path("keywords", suppressions.KeywordSettings.as_view()),
    path("imports", imports.Imports.as_view()),
    path("imports/<uuid:id>", imports.OneImport.as_view()),
    path("imports/<uuid:id>/start", imports.ImportStart.as_view()),
    path("imports/<uuid:id>/cancel", imports.ImportCancellation.as_view()),
    path("imports/<uuid:id>/rejected.csv", imports.RejectedRows.as_view()),
]
