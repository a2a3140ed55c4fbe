import phonenumbers
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.contacts.addresses import Address, parse_phone, parse_user_id
from apps.contacts.imports.phones import read_phone

CODES = sorted(phonenumbers.COUNTRY_CODE_TO_REGION_CODE)


@settings(max_examples=300)
@given(st.sampled_from(CODES), st.text("0123456789", min_size=4, max_size=12))
def test_the_quick_path_agrees_with_phonenumbers(code, national):
    if f"{code}{national}".startswith("521"):
        return
    try:
        number = phonenumbers.parse(f"+{code}{national}")
        expected = phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
        possible = phonenumbers.is_possible_number_with_reason(number) == 0
        possible &= phonenumbers.parse(expected) == number
    except phonenumbers.NumberParseException:
        possible = False
    if possible:
        assert parse_phone(f"+{code}{national}") == expected
    else:
        with pytest.raises(ValueError, match="digits"):
            parse_phone(f"+{code}{national}")


def test_every_countrys_mobile_number_is_read_in_its_national_and_international_forms():
    for country in phonenumbers.SUPPORTED_REGIONS:
        if number := phonenumbers.example_number_for_type(country, 1):
            e164, international, national = (
                phonenumbers.format_number(number, f) for f in range(3)
            )
            read = [read_phone(form, country) for form in (international, national, e164[1:])]
            assert {Address(phone).key for phone in read} == {Address(e164).key}, country


def test_a_brazilian_landline_is_not_the_mobile_with_the_same_last_digits():
    assert Address("+551132345678").key != Address("+5511932345678").key


@pytest.mark.parametrize(
    "text", ["", "+", "Asha", "+0123456789", "+9198", "9" * 50, "+91²876500001"]
)
def test_what_is_no_phone_number_is_refused(text):
    with pytest.raises(ValueError, match="number"):
        parse_phone(text)


def test_a_number_that_may_be_national_is_never_given_a_country():
    for text in (
        *("(479) 555-0112", "479-555-0112", "479.555.0112", "479 555 0112", "96077 12345"),
        *("960-771-2345", "(51) 98765-4321", "51 98765-4321", "11 98765-4321", "11987654321"),
        *("138 1234 5678", "13812345678", "6505551234", "812-3456-78901", "07911 123456"),
    ):
        with pytest.raises(ValueError, match="country code"):
            parse_phone(text)


def test_a_number_without_a_plus_is_read_if_its_country_is_clear():
    for text in (
        *("4795550112", "6591234567", "14155550123", "15550001234", "447700900123"),
        *("551187654321", "1 (415) 555-0123", "1-415-555-0123", "33 6 12 34 56 78"),
        *("7 999 123-45-67", "91 98765 00001", "(91) 98765-00001", "9198765 00001"),
    ):
        assert parse_phone(text) == "+" + "".join(filter(str.isdecimal, text))
    assert parse_phone("0047 955 50 112") == parse_phone("(+47) 955 50 112") == "+4795550112"


def test_a_user_id_has_a_country():
    assert parse_user_id(" US.ENT.118 ") == "US.ENT.118"
    with pytest.raises(ValueError, match="country"):
        parse_user_id("118")


@pytest.mark.parametrize(
    ("cell", "country", "phone"),
    [
        ("+91 98765-00001", "", "+919876500001"),
        ("0091 98765 00001", "", "+919876500001"),
        ("0091 98765 00001", "US", "+919876500001"),
        ("011 91 98765 00001", "US", "+919876500001"),
        ("919876500001", "", "+919876500001"),
        ("919876500001", "IN", "+919876500001"),
        ("919876500001", "DE", "+919876500001"),
        ("09876500001", "IN", "+919876500001"),
        ("9198765000", "IN", "+919198765000"),
        ("447911123456", "IN", "+447911123456"),
        ("14155550123", "IN", "+14155550123"),
        ("14155550123", "", "+14155550123"),
        ("(415) 555-0123", "US", "+14155550123"),
        ("+44 (0)7911 123456", "", "+447911123456"),
        ("07700 900123", "GB", "+447700900123"),
        ("06.12.34.56.78", "FR", "+33612345678"),
        ("+52 1 55 1234 5678", "", "+525512345678"),
        ("5215512345678", "MX", "+525512345678"),
        ("919876500001.0", "", "+919876500001"),
        ("9.19876500001E+11", "", "+919876500001"),
        ("919,876,500,001", "", "+919876500001"),
        ('="+919876500001"', "", "+919876500001"),
        ("\u202a+91 98765 00001\u202c", "", "+919876500001"),
        ("+९१९८७६५००००१", "", "+919876500001"),
    ],
)
def test_a_cell_is_read_as_people_write_numbers(cell, country, phone):
    assert read_phone(cell, country) == phone


@pytest.mark.parametrize(
    ("cell", "country", "cause"),
    [
        ("9.19877E+11", "IN", "scientific notation"),
        ("9,19877E+11", "", "scientific notation"),
        ("-9876499910", "IN", "a sum"),
        ("2024-01-31", "SG", "a date"),
        ("9876500001", "", "no country code"),
        ("31987654321", "", "no country code"),
        ("07911 123456", "", "no country code"),
        ("98765", "IN", "fits neither"),
        ("+910069758001", "", "wrong count of digits"),
        ("+919876500001 / +919876500002", "", "not a phone number"),
    ],
)
def test_a_spoilt_or_ambiguous_cell_is_never_guessed(cell, country, cause):
    with pytest.raises(ValueError, match=cause):
        read_phone(cell, country)
