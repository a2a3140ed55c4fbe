"""Forms that edit a stored row, and save only what their user changed."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.functional import cached_property
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _


class EditField(forms.BoundField):
    """Renders, in a hidden input, the value that the field had when the page was opened."""

    form: "EditForm"
    in_conflict = False

    @property
    def opened_with(self) -> Any:
        """The value when the page was opened, as posted back in the hidden input."""
        widget = self.field.hidden_widget()
        return widget.value_from_datadict(self.form.data, self.form.files, self.html_initial_name)

    @property
    def opening_input(self) -> SafeString:
        """For a page that renders the field itself with `as_hidden`, such as a preview."""
        return self.as_hidden(only_initial=True)

    def as_hidden(self, attrs: Any = None, **options: Any) -> SafeString:
        if not options.get("only_initial"):
            return super().as_hidden(attrs, **options)
        # After a conflict the user has seen the stored value, so saving again replaces it.
        remembered = self.form.has_opening_values and not self.in_conflict
        value = self.opened_with if remembered else self.field.prepare_value(self.initial)
        return self.field.hidden_widget().render(self.html_initial_name, value)


class EditForm(forms.BaseForm):
    """Mix into a Form or a ModelForm whose `initial` is the currently stored data, on POST too.

    A field that the user left alone is cleaned to its stored value, and is not in `changes`. A
    field that both the user and somebody else changed is an error until the user saves again.
    """

    bound_field_class = EditField

    def __getitem__(self, name: str) -> Any:
        bound = super().__getitem__(name)
        if not isinstance(bound.field, forms.FileField):
            bound.field.show_hidden_initial = True
        return bound

    @cached_property
    def has_opening_values(self) -> bool:
        """False if the POST lacks the hidden inputs. It is then compared with stored values."""
        return any(self.add_initial_prefix(name) in self.data for name in self.fields)

    @cached_property
    def changed_data(self) -> list[str]:
        if self.has_opening_values:
            return super().changed_data
        return [each.name for each in self if each.field.has_changed(each.initial, each.data)]

    @property
    def changes(self) -> dict[str, Any]:
        """The cleaned values of the fields that the user changed."""
        return {name: self.cleaned_data[name] for name in self.changed_data}

    def full_clean(self) -> None:
        if not self.is_bound:
            return super().full_clean()
        changed = set(self.changed_data)
        # Django cleans a disabled field to its initial value.
        untouched = [
            field
            for name, field in self.fields.items()
            if name not in changed and not field.disabled
        ]
        _set_disabled(untouched, True)
        try:
            super().full_clean()
        finally:
            _set_disabled(untouched, False)
        if self.has_opening_values:
            for name in changed - self.errors.keys():
                self.check_conflict(self[name])
        return None

    def check_conflict(self, bound: EditField) -> None:
        field, stored = bound.field, bound.initial
        if not field.show_hidden_initial:
            return
        if field.has_changed(stored, bound.opened_with) and field.has_changed(stored, bound.data):
            bound.in_conflict = True
            problem = _(
                "Somebody changed this to “%(value)s” after you opened the page. "
                "Save again to replace it with yours."
            )
            self.add_error(bound.name, ValidationError(problem, params={"value": _shown(bound)}))


def _set_disabled(fields: Iterable[forms.Field], disabled: bool) -> None:
    for field in fields:
        field.disabled = disabled


def _shown(bound: forms.BoundField) -> str:
    stored = bound.field.prepare_value(bound.initial)
    labels = {str(value): label for value, label in getattr(bound.field, "choices", [])}
    values = stored if isinstance(stored, list | tuple | set) else [stored]
    return ", ".join(str(labels.get(str(each), each)) for each in values if each is not None)
