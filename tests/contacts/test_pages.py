import re

from django.core.files.uploadedfile import SimpleUploadedFile

from apps.contacts import hooks, scan_pages
from apps.contacts.search import finding
from tests.support.api import ok

FILE = "Mobile,Name,City\n98765 00001,<b>Asha</b>,Pune\n9.19877E+11,Ben,Goa\n"
TABS = ["", "/labels", "/lists", "/audiences", "/fields", "/imports", "/opt-outs", "/history"]


def contacts(company, **query):
    return ok(company.api.get("/contacts", **query))["results"]


def test_a_file_is_uploaded_previewed_and_imported(acme, worker):
    client = acme.dashboard("supervisor")
    file = SimpleUploadedFile("spring.csv", FILE.encode())
    url = client.post("/contacts/imports/new", {"file": file}).url
    assert "no country code" in client.get(url).text

    choices = {
        "column_0": "phone",
        "column_1": "name",
        "column_2": "ignore",
        "default_country": "IN",
    }
    assert "+919876500001" in client.post(url, choices).text
    assert worker.run() == 0
    client.post(url, {**choices, "label": "Spring", "start": "1"})
    worker.run()

    assert "scientific notation" in client.get(url).text
    assert [(each["labels"], each["fields"]) for each in contacts(acme)] == [(["Spring"], {})]


def test_a_member_reads_every_page_and_changes_nothing(acme, rival, import_file, monkeypatch):
    monkeypatch.setattr(hooks.contact_panels, "_receivers", [lambda **_: "Recent messages"])
    import_file(acme, FILE, default_country="IN", label="vip", list="Q1")
    member, url = acme.dashboard("member"), f"/contacts/{contacts(acme)[0]['id']}"

    pages = [member.get(f"/contacts{tab}") for tab in TABS] + [member.get(url)]

    assert {page.status_code for page in pages} == {200}
    assert not any("<b>Asha" in page.text for page in pages)
    assert "Recent messages" in pages[-1].text
    for path in (f"{url}/erase", f"{url}/edit", "/contacts/bulk", "/contacts/labels"):
        assert member.post(path).status_code == 403
    assert rival.dashboard().get(url).status_code == 404


def test_a_contact_is_added_edited_labelled_and_erased(acme):
    client, form = acme.dashboard(), {"name": "Asha", "consent": "unknown"}
    ok(acme.api.post("/custom-fields", {"name": "City"}))
    assert "too few digits" in client.post("/contacts/new", {**form, "phone": "+9198"}).text

    form |= {"phone": "+91 98765 00001", "labels": "a, b"}
    url = client.post("/contacts/new", form).url
    client.post(f"{url}/edit", {**form, "labels": "", "field:city": "Pune"})
    client.post("/contacts/bulk?q=pune", {"reach": "all", "action": "add_label", "name": "west"})
    client.post("/contacts/audiences?label=west", {"name": "West"})

    [contact] = contacts(acme, audience="West")
    assert (contact["labels"], contact["fields"]) == (["west"], {"city": "Pune"})
    assert "Labelled west" in client.get("/contacts/audiences").text
    assert "no label called" in client.get("/contacts?label=east").text
    client.post(f"{url}/erase")
    assert "Asha" not in client.get("/contacts/history").text


def test_a_search_without_the_index_reads_a_stretch_a_request(acme, import_file, monkeypatch):
    monkeypatch.setattr(finding, "MOST_CANDIDATES", 0)
    monkeypatch.setattr(scan_pages, "SCAN_SIZE", 3)
    monkeypatch.setattr(scan_pages, "PAGE_SIZE", 2)
    names = ["Rao A", "Ben", "Rao B", "Ben", "Ben", "Ben", "Ben", "Ben", "Rao C"]
    import_file(acme, "".join(f"+91987650000{n},{name}\n" for n, name in enumerate(names)))
    client = acme.dashboard()

    def follow(url):
        """Who is shown after each request, as the browser goes on; and the last page."""
        steps, progress = [], [""]
        while progress:
            text = client.get(url, headers={"Search-Progress": progress[0]}).text
            steps.append("".join(re.findall(r'dir="auto">Rao (.)</a>', text)))
            progress = re.findall(r'"Search-Progress": "(.+?)"', text)
        return steps, text

    steps, text = follow("/contacts?q=rao")
    assert (steps, "2+ contacts" in text) == (["C", "C", "CB"], True)
    [older] = re.findall(r'rel="next" href="(.+?)"', text)
    assert follow("/contacts" + older.replace("&amp;", "&"))[0] == ["A"]
    steps, text = follow("/contacts?q=rao+a")
    assert (steps, "1 contact<" in text) == (["", "", "A"], True)
    steps, text = follow("/contacts?q=nobody")
    assert (len(steps), "Nothing matches" in text) == (3, True)
    assert follow("/contacts?q=%2B919876500000")[0] == ["A"]
    assert follow("/contacts/history?action=deleted")[0] == ["", "", ""]


def test_labels_are_counted_after_their_page_has_come(acme, import_file):
    import_file(acme, 'phone,tags\n+919876500001,vip\n+919876500002,"vip,new"\n')

    counts = acme.dashboard().get("/contacts/labels", headers={"HX-Request": "true"}).text

    assert sorted(re.findall(r">(\d+)</span>", counts)) == ["1", "2"]


def test_opt_outs_are_managed_on_their_page(acme):
    client = acme.dashboard()

    client.post("/contacts/opt-outs", {"address": "+919876500001"})
    client.post("/contacts/opt-outs/keywords", {"stop": "Pare, Sair", "start": "Voltar"})

    page = client.get("/contacts/opt-outs?q=919876500001").text
    assert ("suppressed by hand" in page, "Sair" in page) == (True, True)
    [rule] = ok(acme.api.get("/suppressions"))["results"]
    client.post(f"/contacts/opt-outs/{rule['id']}/lift")
    assert not contacts(acme)[0]["suppressed"]


def test_staff_see_an_import_in_the_admin(acme, console, import_file):
    job = import_file(acme, FILE)

    assert "Acme" in console.get("/admin/contacts/import/").text
    assert "contacts.csv" in console.get(f"/admin/contacts/import/{job['id']}/change/").text


def test_odd_query_strings_break_no_page(acme, import_file):
    import_file(acme, FILE, default_country="IN")
    client, names = acme.dashboard(), ["q", "label", "audience", "field", "created_after", "action"]

    for tab in TABS:
        for value in ("\0", "x" * 300):
            assert client.get(f"/contacts{tab}", dict.fromkeys(names, value)).status_code == 200
