from collections.abc import Callable, Iterable
from functools import cache
from typing import Any
from uuid import UUID

import phonenumbers
from django import forms
from django.utils.translation import gettext_lazy as _

from apps.contacts import groups
from apps.contacts.addresses import parse_address, parse_phone, parse_user_id
from apps.contacts.descriptions import Test
from apps.contacts.editing import BulkAction
from apps.contacts.imports import columns
from apps.contacts.imports.encodings import ENCODINGS
from apps.contacts.models import (
    Consent,
    ContactChange,
    ContactList,
    CustomField,
    Import,
    Label,
    SavedAudience,
    Source,
)
from apps.contacts.models.contacts import MAX_NAME_LENGTH, MAX_VALUE_LENGTH
from apps.contacts.models.groups import MAX_GROUP_NAME_LENGTH
from apps.core.countries import country_names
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
    """Several names on one line."""

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=10_000, help_text=_("Separate them with commas."), **options)

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list) else value

    def clean(self, value: Any) -> list[str]:
        return groups.split_names(super().clean(value))


def _name_field(label: Any, **options: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=MAX_GROUP_NAME_LENGTH, **options)


def _choices(names: Iterable[object]) -> list[tuple[str, Any]]:
    return [ANY, *((str(name), name) for name in names)]


class ContactFilters(FilterForm):
    """Only draws the controls. `description_of_query` reads them, as it does for the API."""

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
    test = forms.ChoiceField(label=_("Test"), choices=Test.choices)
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


class ImportFilters(FilterForm):
    status = forms.ChoiceField(label=_("Status"), choices=[ANY, *Import.Status.choices])


class ContactForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=MAX_NAME_LENGTH, required=False)
    phone = ParsedField(
        parse_phone,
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

    def changes(self) -> dict[str, Any]:
        changed = {name: self.cleaned_data[name] for name in self.changed_data}
        custom = {
            name: changed.pop(key)
            for name in self.custom
            if (key := columns.FIELD + name) in changed
        }
        return {**changed, "fields": custom}


class BulkForm(forms.Form):
    action = forms.ChoiceField(label=_("Action"), choices=BulkAction.choices)
    name = _name_field(
        _("Label or list"), required=False, widget=forms.TextInput({"list": "group-names"})
    )


class GroupForm(forms.Form):
    name = _name_field(_("Name"))


class LabelForm(GroupForm):
    color = forms.ChoiceField(label=_("Colour"), choices=Label.Color.choices)


class AddressForm(forms.Form):
    address = ParsedField(parse_address, label=_("Phone number or user id"))


class SuppressionForm(AddressForm):
    marketing_only = forms.BooleanField(label=_("Stop marketing only"), required=False)


class KeywordsForm(forms.Form):
    stop = NamesField(label=_("Stop words"))
    start = NamesField(label=_("Start words"))


class UploadForm(forms.Form):
    file = forms.FileField(
        label=_("File"),
        allow_empty_file=True,
        help_text=_("CSV, TSV or XLSX, up to 1,000,000 rows and 100 MB."),
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx"}),
    )
    encoding = forms.ChoiceField(
        label=_("Encoding"),
        choices=[("", _("Detect it")), *ENCODINGS.items()],
        required=False,
        help_text=_("Choose one only if accents or other letters come out wrong."),
    )


@cache
def _countries() -> list[tuple[str, Any]]:
    names = country_names()
    countries = [
        (country, f"{names[country]} (+{phonenumbers.country_code_for_region(country)})")
        for country in phonenumbers.SUPPORTED_REGIONS & names.keys()
    ]
    return [("", _("None: every number has its code")), *sorted(countries, key=lambda c: c[1])]


class ReviewForm(forms.Form):
    default_country = forms.ChoiceField(
        label=_("Default country"),
        choices=_countries,
        required=False,
        help_text=_("For numbers written without a country code."),
    )
    label = _name_field(_("Give everybody this label"), required=False)
    list_name = _name_field(_("Add everybody to this list"), required=False)

    def __init__(self, data: Any, *, job: Import) -> None:
        super().__init__(data, initial={name: getattr(job, name) for name in self.base_fields})
        self.width = len(job.columns)
        for position, (heading, role) in enumerate(zip(job.headings, job.columns, strict=True)):
            title = heading or _("Column %d") % (position + 1)
            own = role if role.startswith(columns.FIELD) else columns.as_field(str(title))
            as_field = [(own, _("Custom field: %s") % own.removeprefix(columns.FIELD))]
            self.fields[f"column_{position}"] = forms.ChoiceField(
                label=title,
                choices=[*(as_field if own != columns.Role.IGNORE else []), *columns.Role.choices],
                initial=role,
            )

    def column_fields(self) -> list[forms.BoundField]:
        return [self[f"column_{position}"] for position in range(self.width)]

    def roles(self) -> list[str]:
        return [field.value() or columns.Role.IGNORE for field in self.column_fields()]
