from typing import Any

from django import forms

from apps.core.errors import InvalidRequest
from apps.tenants.pages import tenant_page
from apps.tenants.permissions import Permission

# Anybody may read the first kind of page. Posting to it, or opening the second, takes more.
contacts_page = tenant_page(Permission.READ, to_change=Permission.CONTACTS)
managers_page = tenant_page(Permission.CONTACTS)


def posted(form: forms.Form) -> dict[str, Any]:
    """What a dialog sent. Its first problem is shown on the page that the user came from."""
    for name, problems in form.errors.items():
        raise InvalidRequest(f"{form[name].label}: {problems[0]}")
    return form.cleaned_data
