from decimal import Decimal
from html.parser import HTMLParser

from django import forms
from django.http import QueryDict

from apps.core.edit_forms import EditForm

STORED = {"town": "Pune", "limit": Decimal("10.000000"), "active": True, "labels": []}


class Form(EditForm, forms.Form):
    town = forms.CharField(required=False)
    limit = forms.DecimalField()
    active = forms.BooleanField(required=False)
    labels = forms.MultipleChoiceField(
        choices=[("1", "VIP"), ("2", "New")], required=False, widget=forms.CheckboxSelectMultiple
    )


def submitted(form, **typed):
    """What a browser sends for the rendered form, once the user has typed these values."""
    data = QueryDict(mutable=True)

    class Inputs(HTMLParser):
        def handle_starttag(self, tag, attributes):
            given = dict(attributes)
            if tag == "input" and (given["type"] != "checkbox" or "checked" in given):
                data.appendlist(given["name"], given.get("value", "on" * ("checked" in given)))

    Inputs().feed(str(form))
    for name, value in typed.items():
        data.setlist(name, value if isinstance(value, list) else [value])
    return data


def test_a_field_left_alone_keeps_what_a_colleague_stored():
    data = submitted(Form(initial=STORED), town="Goa")

    form = Form(data, initial={**STORED, "active": False, "labels": ["2"], "limit": Decimal(5)})

    assert form.is_valid()
    assert form.changes == {"town": "Goa"}
    assert form.cleaned_data == {"town": "Goa", "limit": 5, "active": False, "labels": ["2"]}


def test_a_field_that_both_changed_is_saved_only_after_a_warning():
    stored = {**STORED, "labels": ["2"]}
    form = Form(submitted(Form(initial=STORED), labels=["1"]), initial=stored)

    assert form.errors["labels"] == [
        "Somebody changed this to “New” after you opened the page. "
        "Save again to replace it with yours."
    ]
    again = Form(submitted(form), initial=stored)
    assert again.is_valid()
    assert again.changes == {"labels": ["1"]}


def test_the_same_change_twice_is_no_conflict():
    form = Form(submitted(Form(initial=STORED), town="Goa"), initial={**STORED, "town": "Goa"})

    assert form.is_valid()


def test_changes_survive_a_form_that_is_shown_again_with_an_error():
    first = Form(submitted(Form(initial=STORED), labels=["1"], limit="ten"), initial=STORED)
    assert list(first.errors) == ["limit"]

    second = Form(submitted(first, limit="10"), initial={**STORED, "town": "Goa"})

    assert second.is_valid()
    assert second.changes == {"labels": ["1"]}


def test_a_request_without_opening_values_is_compared_with_the_stored_ones():
    form = Form(QueryDict("town=&limit=10"), initial=STORED)

    assert form.is_valid()
    assert form.changes == {"town": "", "active": False}
