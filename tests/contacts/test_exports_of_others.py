"""Files as address books, shops and other WhatsApp tools export them."""

import pytest

from tests.support.api import ok


def people(company):
    found = ok(company.api.get("/contacts", limit=1000))["results"]
    return {each["phone"]: each for each in found}


def field_names(company):
    return {each["name"] for each in ok(company.api.get("/custom-fields"))["results"]}


def csv_of(*rows, headings):
    return "\n".join(
        [",".join(headings), *(",".join(r.get(h, "") for h in headings) for r in rows)]
    )


@pytest.mark.parametrize(
    "rows",
    [
        ["Ravi,9607712345"],
        ["Bob,(479) 555-0112"],
        ["Ravi,9607712345", "Asha,9876500001", "Vik,8123456789"],
        ["Ana,51987654321", "Rui,11987654321"],
    ],
)
def test_national_numbers_are_rejected_without_a_default_country(acme, import_file, rows):
    job = import_file(acme, "\n".join(["name,phone", *rows]))

    assert (job["created"], job["rejected"]) == (0, len(rows))


def test_a_column_in_metas_form_is_read_as_international(acme, import_file):
    numbers = ["919876500001", "447911123456", "6591234567", "5511987650001", "14155550123"]

    import_file(acme, "\n".join(["phone", *numbers]))

    assert set(people(acme)) == {f"+{each}" for each in numbers}


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("AllowBroadcast", "FALSE"),
        ("Opt-in,Unsubscribed", "yes,yes"),
        ("Opt-out,Do not contact", "no,x"),
        ("Opt-in,Opt-in date", "no,03/04/2025"),
        ("Unsubscribed at", "2026-01-31"),
    ],
)
def test_a_clear_opt_out_is_honoured(acme, import_file, headings, cells):
    import_file(acme, f"phone,{headings}\n+919876500001,{cells}\n")

    assert people(acme)["+919876500001"]["consent"] == "opted_out"
    assert field_names(acme) == set()


def test_a_date_of_consent_counts_only_if_it_reads_one_way(acme, import_file):
    dates = ["31/01/2025", "Jan 31 2025", "03/04/2025", "January 2025"]
    rows = [f"+91987650000{n},yes,{each}" for n, each in enumerate(dates)]

    job = import_file(acme, "\n".join(["phone,opt-in,opt-in date", *rows]))

    assert [each["row"] for each in job["errors"]] == [4, 5]
    assert [each["consent_at"][:10] for each in people(acme).values()] == ["2025-01-31"] * 2


def test_a_column_that_may_be_consent_is_asked_about_by_name(acme, upload, worker):
    content = "phone,Newsletter\n+919876500001,no\n"
    assert "“Newsletter”" in upload(acme, content).json()["error"]["message"]

    draft = ok(upload(acme, content, review="true"))
    start = f"/imports/{draft['id']}/start"
    assert "“Newsletter”" in acme.api.post(start, {}).json()["error"]["message"]
    ok(acme.api.post(start, {"columns": ["phone", "consent"]}))
    worker.run()

    assert people(acme)["+919876500001"]["consent"] == "opted_out"


def test_google_contacts(acme, import_file):
    headings = [
        *("First Name", "Middle Name", "Last Name", "Phonetic First Name", "Nickname", "Labels"),
        *("E-mail 1 - Label", "E-mail 1 - Value", "Phone 1 - Label", "Phone 1 - Value"),
        *("Phone 2 - Label", "Phone 2 - Value"),
    ]
    asha = {
        "First Name": "Asha",
        "Last Name": "Rao",
        "Labels": "Friends ::: * myContacts",
        "Phone 1 - Label": "Mobile",
        "Phone 1 - Value": "+91 98765 00001 ::: +91 98765 00009",
        "Phone 2 - Value": "+91 20 2345 6789",
    }
    ben = {"First Name": "Ben", "Phone 2 - Label": "Mobile", "Phone 2 - Value": "+447911123456"}

    import_file(acme, csv_of(asha, ben, headings=headings))

    found = people(acme)
    assert {phone: each["name"] for phone, each in found.items()} == {
        "+919876500001": "Asha Rao",
        "+447911123456": "Ben",
    }
    assert found["+919876500001"]["labels"] == ["Friends"]
    assert field_names(acme) == set()


def test_outlook_with_its_many_empty_columns(acme, import_file):
    phones = ["Home Phone", "Business Phone", "Business Fax", "Mobile Phone", "Assistant's Phone"]
    headings = ["First Name", "Last Name", *phones, "Company", *(f"User {n}" for n in range(120))]
    asha = {"First Name": "Asha", "Mobile Phone": "+919876500001", "Home Phone": "+912023456789"}
    ben = {"First Name": "Ben", "Business Phone": "+447911123456", "Company": "Tea Ltd"}
    fax = {"First Name": "Fax", "Business Fax": "+442071234567"}

    job = import_file(acme, csv_of(asha, ben, fax, headings=headings))

    assert (set(people(acme)), job["rejected"]) == ({"+919876500001", "+447911123456"}, 1)
    assert field_names(acme) == {"company"}


def test_shopify_customers(acme, import_file):
    content = (
        "Customer ID,First Name,Last Name,Email,Accepts Email Marketing,Default Address Zip,"
        "Default Address Country Code,Default Address Phone,Phone,Accepts SMS Marketing,Tags\n"
        "'7012345678901,Asha,Rao,asha@example.com,no,'06791,US,'+14155550199,'+14155550123,no,"
        '"vip, new"\n'
    )

    job = import_file(acme, content)

    asha = people(acme)["+14155550123"]
    assert (asha["name"], sorted(asha["labels"])) == ("Asha Rao", ["new", "vip"])
    assert asha["fields"]["default_address_zip"] == "06791"
    assert not any("phone" in name for name in field_names(acme))
    assert "“Accepts SMS Marketing” is about another channel" in " ".join(job["warnings"])


def test_wati_with_its_column_of_country_codes(acme, import_file):
    rows = ["Asha,91,9876500001,TRUE,TRUE", "Bob,1,4795550112,FALSE,TRUE"]

    import_file(acme, "\n".join(["Name,CountryCode,Phone,AllowBroadcast,AllowSMS", *rows]))

    assert {phone: each["consent"] for phone, each in people(acme).items()} == {
        "+919876500001": "opted_in",
        "+14795550112": "opted_out",
    }


def test_vcards_of_android_and_of_an_iphone(acme, import_file):
    android = [
        *("BEGIN:VCARD", "VERSION:2.1"),
        *("FN;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:=C3=89mile =", "Zola"),
        *("TEL;HOME:+33123456789", "TEL;CELL:+33 6 12 34 56 78", "END:VCARD"),
    ]
    iphone = [
        *("BEGIN:VCARD", "VERSION:3.0", "N:Rao;Asha;;;", "ORG:Tea\\, Ltd;", "CATEGORIES:vip"),
        *("PHOTO;ENCODING=b:AAAA", " BBBB", "item1.TEL;waid=919876500001:098765 00001"),
        *("END:VCARD", "BEGIN:VCARD", "VERSION:4.0", "FN:Ben"),
        *('TEL;VALUE=uri;TYPE="voice,cell":tel:+44-7911-123456', "END:VCARD"),
    ]

    import_file(acme, "\r\n".join([*android, *iphone]))

    assert {phone: (e["name"], e["fields"], e["labels"]) for phone, e in people(acme).items()} == {
        "+33612345678": ("Émile Zola", {}, []),
        "+919876500001": ("Asha Rao", {"company": "Tea, Ltd"}, ["vip"]),
        "+447911123456": ("Ben", {}, []),
    }


def test_a_mended_file_of_rejected_rows_keeps_its_options(acme, import_file):
    content = "Mobile,Work,Name\n98765,9876500009,Asha\n"
    job = import_file(acme, content, default_country="IN", label="spring", phone_column="Mobile")
    rejected = acme.api.get(f"/imports/{job['id']}/rejected.csv").getvalue().decode()

    import_file(acme, rejected.replace("98765,", "9876500001,"))

    assert people(acme)["+919876500001"]["labels"] == ["spring"]
    assert not any("rejected" in name for name in field_names(acme))
