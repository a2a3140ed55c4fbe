import pytest

from tests.support.api import ok
from tests.support.pages import words_on

VALUES = [
    *("2", "999.5", "1000", "1,200", "$1,500.00", "1.700,50 €", "1,00,000", "-5,000", "-$3"),
    *("n/a", "2026-12-01", "2027/01/15", "15/01/2020"),
]


@pytest.fixture
def found(acme, import_file):
    rows = [f"+9198765{n:05};{value}" for n, value in enumerate(VALUES)]
    import_file(acme, "\n".join(["phone;spend", *rows]))

    def find(test, value):
        answer = acme.api.get("/contacts", field="spend", test=test, value=value)
        if answer.status_code == 400:
            return next(iter(answer.json()["error"]["fields"].values()))[0]
        return {each["fields"]["spend"] for each in ok(answer)["results"]}

    return find


def test_numbers_are_compared_with_numbers_and_dates_with_dates(found):
    for thousand in ("1000", "1,000", "1 000", "$1,000.00", "1.000,00"):
        assert found("above", thousand) == {"1,200", "$1,500.00", "1.700,50 €", "1,00,000"}
    assert found("below", "2,5") == {"2", "-5,000", "-$3"}
    assert found("below", "-10") == {"-5,000"}
    assert found("above", "2026-12-31") == {"2027/01/15"}
    assert found("below", "2027-01-01") == {"2026-12-01"}


def test_a_value_that_is_unclear_is_refused(found):
    assert found("above", "1.000") == "“1.000” can be read two ways. Write 1000 or 1."
    for value in ("01/02/2027", "10k", "1,0000", "1,2,3"):
        assert found("above", value).startswith("Write a number as in 1000")


@pytest.mark.parametrize("query", [{"value": "Pune"}, {"test": "present"}])
def test_a_test_without_its_field_never_means_everybody(acme, found, query):
    page = acme.dashboard().get("/contacts", query)

    assert "Choose the custom field to compare" in words_on(page)
    assert page.context["page"].rows == []
    assert acme.api.get("/contacts", **query).status_code == 400
