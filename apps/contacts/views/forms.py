from collections.abc import Callable, Iterable
from typing import Any
from uuid import UUID

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.contacts import groups
from apps.contacts.addresses import parse_user_id
from apps.contacts.editing import BulkAction
from apps.contacts.filters import Condition
from apps.contacts.imports import columns
from apps.contacts.models import (
    Consent,
    ContactChange,
    ContactList,
    CustomField,
    Label,
    SavedAudience,
    Source,
)
from apps.contacts.models.contacts import MAX_NAME_LENGTH, MAX_VALUE_LENGTH
from apps.contacts.models.groups import MAX_GROUP_NAME_LENGTH
from apps.contacts.recipients import read_address, read_phone
from apps.core.edit_forms import EditField, EditForm
from apps.core.forms import ANY, FilterForm


class ParsedField(forms.CharField):
    def __init__(self, parse: Callable[[str], Any], **options: Any) -> None:
        super().__init__(empty_value=None, **options)
        self.parse = parse

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return text and self.parse(text)
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None


class NamesField(forms.CharField):
    """Several names, separated by commas or on lines of their own."""

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=10_000, help_text=_("Separate them with commas."), **options)

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    def to_python(self, value: Any) -> str | None:
        return super().to_python(self.prepare_value(value))

    def has_changed(self, initial: Any, data: Any) -> bool:
        return super().has_changed(self.to_python(initial), data)

    def clean(self, value: Any) -> list[str]:
        return groups.split_names(super().clean(value).replace("\n", ","))


def name_field(label: Any, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=MAX_GROUP_NAME_LENGTH, **options)


def _choices(names: Iterable[object]) -> list[tuple[str, Any]]:
    return [ANY, *((str(name), name) for name in names)]


class ContactFilters(FilterForm):
    """Only renders the controls. `description_of_query` parses them, as it does for the API."""

    q = forms.CharField(
        label=_("Search"), widget=forms.SearchInput({"placeholder": _("Name or whole number")})
    )
    label = forms.ChoiceField(label=_("Label"))
    list = forms.ChoiceField(label=_("List"))
    audience = forms.ChoiceField(label=_("Audience"))
    without_label = forms.ChoiceField(label=_("Without label"))
    consent = forms.ChoiceField(label=_("Consent"), choices=[ANY, *Consent.choices])
    suppressed = forms.ChoiceField(
        label=_("Suppressed"), choices=[ANY, ("true", _("Yes")), ("false", _("No"))]
    )
    created_after = forms.DateField(label=_("Added from"), widget=forms.DateInput({"type": "date"}))
    field = forms.ChoiceField(label=_("Custom field"))
    test = forms.ChoiceField(label=_("Test"), choices=Condition.choices)
    value = forms.CharField(label=_("Value"))

    def __init__(self, query: Any, *, tenant_id: UUID) -> None:
        super().__init__(query)
        self.labels = [*groups.groups_of(Label, tenant_id)]
        self.lists = [*groups.groups_of(ContactList, tenant_id)]
        fields: Any = self.fields
        fields["label"].choices = fields["without_label"].choices = _choices(self.labels)
        fields["list"].choices = _choices(self.lists)
        fields["audience"].choices = _choices(groups.groups_of(SavedAudience, tenant_id))
        fields["field"].choices = _choices(groups.groups_of(CustomField, tenant_id))

    def more(self) -> Any:
        return [*self][4:]

    def uses_more(self) -> bool:
        return any(field.value() for field in self.more() if field.name != "test")


class ChangeFilters(FilterForm):
    q = None  # type: ignore[assignment]
    action = forms.ChoiceField(label=_("Action"), choices=[ANY, *ContactChange.Action.choices])
    source = forms.ChoiceField(label=_("Source"), choices=[ANY, *Source.choices])
    contact_id = forms.UUIDField(widget=forms.HiddenInput)
    import_id = forms.UUIDField(widget=forms.HiddenInput)


class ContactForm(EditForm, forms.Form):
    name = forms.CharField(label=_("Name"), max_length=MAX_NAME_LENGTH, required=False)
    phone = ParsedField(
        read_phone,
        label=_("Phone number"),
        required=False,
        help_text=_("With its country code, as in +44 7911 123456."),
        widget=forms.TelInput,
    )
    user_id = ParsedField(
        parse_user_id,
        label=_("WhatsApp user id"),
        required=False,
        help_text=_("For somebody who hides their number. WhatsApp fills it in when they write."),
    )
    labels = NamesField(label=_("Labels"), required=False)
    lists = NamesField(label=_("Lists"), required=False)
    consent = forms.ChoiceField(label=_("Consent to marketing"), choices=Consent.choices)
    consent_source = forms.CharField(
        label=_("Source of consent"),
        max_length=MAX_NAME_LENGTH,
        required=False,
        help_text=_("Where the person said so, such as “checkout form”."),
    )

    def __init__(self, data: Any, *, tenant_id: UUID, contact: Any) -> None:
        initial = {name: getattr(contact, name, None) for name in self.base_fields}
        super().__init__(data, initial=initial)
        self.custom = [field.name for field in groups.groups_of(CustomField, tenant_id)]
        for name in self.custom:
            self.fields[columns.FIELD + name] = forms.CharField(
                label=name.replace("_", " ").capitalize(),
                max_length=MAX_VALUE_LENGTH,
                required=False,
                initial=contact and contact.fields.get(name),
            )

    def changed_values(self) -> dict[str, Any]:
        """What the user changed, as `editing.save_contact` takes it."""
        changed = self.changes
        custom = {
            name: changed.pop(key)
            for name in self.custom
            if (key := columns.FIELD + name) in changed
        }
        return {**changed, "fields": custom}


class BulkForm(forms.Form):
    action = forms.ChoiceField(label=_("Action"), choices=BulkAction.choices)
    name = name_field(
        _("Label or list"), required=False, widget=forms.TextInput({"list": "group-names"})
    )


class GroupForm(EditForm, forms.Form):
    name = name_field(_("Name"))


class LabelForm(GroupForm):
    color = forms.ChoiceField(label=_("Colour"), choices=Label.Color.choices)


class AddressForm(forms.Form):
    address = ParsedField(read_address, label=_("Phone number or user id"))


class SuppressionForm(AddressForm):
    marketing_only = forms.BooleanField(label=_("Stop marketing only"), required=False)


class KeywordsForm(EditForm, forms.Form):
    stop = NamesField(label=_("Stop words"), widget=forms.Textarea({"rows": 8}))
    start = NamesField(label=_("Start words"))

    def check_conflict(self, bound: EditField) -> None:
        """Merge instead of refusing: apply the user's additions and removals to the stored list."""
        opened = groups.split_names((bound.opened_with or "").replace("\n", ","))
        typed, stored = self.cleaned_data[bound.name], bound.initial
        kept = [word for word in typed if word in stored or word not in opened]
        self.cleaned_data[bound.name] = kept + [word for word in stored if word not in opened]
