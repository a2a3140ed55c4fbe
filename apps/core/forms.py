"""Form rendering, filter forms, and showing a `ServiceError` on a form."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from django import forms
from django.db import transaction
from django.forms.renderers import TemplatesSetting
from django.utils.translation import gettext_lazy as _

from apps.core.errors import NotFound, ServiceError

# The first choice of a filter.
ANY = ("", _("Any"))


class Renderer(TemplatesSetting):
    form_template_name = "components/form.html"
    field_template_name = "components/field.html"


def add_refusal(form: forms.BaseForm, refusal: ServiceError) -> None:
    """Show each problem beside its field, and what belongs to no field above the form.

    A problem's path, such as `audience.filter.where.0.value`, is never shown. The first part of
    it that is a field's name chooses the field.
    """
    if not refusal.fields:
        form.add_error(None, refusal.page_message)
    for path, problems in refusal.fields.items():
        name = next((part for part in (path, *path.split(".")) if part in form.fields), None)
        for problem in problems:
            form.add_error(name, problem)


@contextmanager
def refusals_on(form: forms.BaseForm, *, atomic: bool = True) -> Iterator[None]:
    """If the block raises a ServiceError other than NotFound, roll back and add it to the form.

    A block that calls an outside service passes `atomic=False`, and is not rolled back.
    """
    try:
        with transaction.atomic() if atomic else nullcontext():
            yield
    except NotFound:
        raise
    except ServiceError as refusal:
        add_refusal(form, refusal)


class FilterForm(forms.Form):
    """The fields of a filter bar, bound to the query string. All are optional."""

    q = forms.CharField(label=_("Search"), max_length=200, widget=forms.SearchInput)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"auto_id": "filter_%s", **kwargs})
        for field in self.fields.values():
            field.required = False

    @property
    def chosen(self) -> dict[str, Any]:
        """The filters that are set and valid."""
        self.is_valid()
        return {name: value for name, value in self.cleaned_data.items() if value}
