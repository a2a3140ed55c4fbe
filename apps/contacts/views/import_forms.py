from functools import cache
from typing import Any

import phonenumbers
from django import forms
from django.utils.translation import gettext_lazy as _

from apps.contacts.imports import columns
from apps.contacts.imports.encodings import ENCODINGS
from apps.contacts.imports.headings import FIELD
from apps.contacts.models import Import
from apps.contacts.views.forms import name_field
from apps.core.countries import country_names
from apps.core.forms import ANY, FilterForm


class ImportFilters(FilterForm):
    status = forms.ChoiceField(label=_("Status"), choices=[ANY, *Import.Status.choices])


class UploadForm(forms.Form):
    file = forms.FileField(
        label=_("File"),
        allow_empty_file=True,
        help_text=_("CSV, TSV, XLSX, XLS, ODS or vCard, up to 1,000,000 rows and 100 MB."),
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xls,.ods,.vcf"}),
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
    label = name_field(_("Give everybody this label"), required=False)
    list_name = name_field(_("Add everybody to this list"), required=False)

    def __init__(self, data: Any, *, job: Import) -> None:
        super().__init__(data, initial={name: getattr(job, name) for name in self.base_fields})
        self.width = len(job.columns)
        for position, (heading, role) in enumerate(zip(job.headings, job.columns, strict=True)):
            title = heading or _("Column %d") % (position + 1)
            own = role if role.startswith(FIELD) else columns.as_field(str(title))
            as_field = [(own, _("Custom field: %s") % own.removeprefix(FIELD))]
            # "Undecided" is offered only for a column that is undecided already.
            choices = [
                c for c in columns.Role.choices if c[0] != columns.Role.UNDECIDED or c[0] == role
            ]
            self.fields[f"column_{position}"] = forms.ChoiceField(
                label=title,
                choices=[*(as_field if own != columns.Role.IGNORE else []), *choices],
                initial=role,
            )

    def column_fields(self) -> list[forms.BoundField]:
        return [self[f"column_{position}"] for position in range(self.width)]

    def roles(self) -> list[str]:
        return [field.value() or columns.Role.IGNORE for field in self.column_fields()]
