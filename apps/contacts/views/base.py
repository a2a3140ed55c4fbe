from typing import Any

from django import forms

from apps.core.errors import InvalidRequest
from apps.tenants.pages import tenant_page
from apps.tenants.permissions import Permission

# Any reader may open a `contacts_page`. Posting, or opening a `managers_page`, needs CONTACTS.
contacts_page = tenant_page(Permission.READ, to_change=Permission.CONTACTS)
managers_page = tenant_page(Permission.CONTACTS)


def posted(form: forms.Form) -> dict[str, Any]:
    """A dialog's cleaned data. Raises its first error, to be shown on the page it came from."""
    for name, problems in form.errors.items():
        raise InvalidRequest(f"{form[name].label}: {problems[0]}")
    return form.cleaned_data
