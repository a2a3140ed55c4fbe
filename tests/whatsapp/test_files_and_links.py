"""A file's name and its uses, the editor's uploads, and the values of link buttons."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.core.scope import system_scope
from apps.tenants.models import AuditRecord
from tests.support.api import ok
from tests.support.pages import HTMX, picture, words_on
from tests.support.sandbox import PHONE, template

HEADER = {"type": "HEADER", "format": "DOCUMENT", "example": {"header_handle": ["4::a"]}}
EDITOR = {"name": "poster", "language": "en", "category": "MARKETING", "header_type": "image"}


def link_button(url):
    return {"type": "BUTTONS", "buttons": [{"type": "URL", "text": "Track", "url": url}]}


@pytest.fixture
def shop(open_shop, acme):
    templates = [
        template("menu", "Our menu.", HEADER),
        template("track", "On its way.", link_button("https://shop.example/o/{{1}}")),
        template("away", "Have a look.", link_button("https://shop.example/go?to={{1}}")),
    ]
    return open_shop(acme, templates=templates)


def upload_pdf(shop):
    pdf = SimpleUploadedFile("Menü 2027.pdf", b"%PDF-1.7\n", "application/pdf")
    shop.company.dashboard().post("/media", {"file": pdf})
    return ok(shop.api.get("/media"))["results"][0]["id"]


def send(name, component):
    wanted = {"name": name, "language": {"code": "en"}, "components": [component]}
    return {"to": PHONE, "type": "template", "template": wanted}


def menu(**document):
    return send(
        "menu", {"type": "header", "parameters": [{"type": "document", "document": document}]}
    )


def with_link(name, value):
    parameters = [{"type": "text", "text": value}]
    return send(name, {"type": "button", "sub_type": "url", "index": 0, "parameters": parameters})


def last_parameter(shop):
    return shop.meta.sandbox.sends()[-1]["body"]["template"]["components"][0]["parameters"][0]


def campaign_with(shop, header):
    body = {
        "name": "Winter",
        "audience": {"all": True},
        "template": {"name": "menu", "language": "en"},
        "variables": {"header": {"value": header}},
    }
    return ok(shop.api.post("/campaigns", body))


def test_a_document_goes_under_its_name_unless_the_message_gives_another(shop):
    id = upload_pdf(shop)
    shop.hear()

    shop.deliver(menu(id=id))
    assert last_parameter(shop)["document"]["filename"] == "Menü 2027.pdf"
    shop.deliver(menu(id=id, filename="Yours.pdf"))
    assert last_parameter(shop)["document"]["filename"] == "Yours.pdf"
    shop.deliver({"to": PHONE, "type": "document", "document": {"id": id}})
    assert shop.meta.sandbox.sends()[-1]["body"]["document"]["filename"] == "Menü 2027.pdf"


@pytest.mark.parametrize("link", [None, "https://shop.example/a/Men%C3%BC%202027.pdf?v=2"])
def test_a_campaigns_document_has_its_name(shop, link):
    shop.hear()
    campaign = campaign_with(shop, link or upload_pdf(shop))

    ok(shop.api.post(f"/campaigns/{campaign['id']}/launch"))
    shop.meta.flush()

    assert last_parameter(shop)["document"]["filename"] == "Menü 2027.pdf"


def test_deleting_a_file_in_use_warns_and_is_audited(shop):
    id, admin = upload_pdf(shop), shop.company.dashboard()
    assert "In use" not in words_on(admin.get("/media"))
    message = shop.deliver(menu(id=id))
    campaign_with(shop, id)
    draft = {"name": "card", "language": "en", "category": "MARKETING", "draft": True}
    parts = [{"type": "HEADER", "format": "DOCUMENT"}, {"type": "BODY", "text": "Our card."}]
    ok(shop.api.post("/templates", {**draft, "components": parts, "sample": id}))
    uses = [
        "The conversations in which it was sent",
        "The template “card”",
        "The campaign “Winter”",
    ]

    assert ok(shop.api.get(f"/media/{id}"))["used_by"] == uses
    assert " ".join(uses) in words_on(admin.get("/media"))
    assert "; ".join(uses) in words_on(admin.post(f"/media/{id}/delete", follow=True))
    ok(shop.api.delete(f"/media/{upload_pdf(shop)}"))

    with system_scope():
        records = AuditRecord.objects.filter(action="media.deleted").order_by("id")
        assert [each.details["used_by"] for each in records] == [uses, []]
    page = words_on(admin.get(f"/messages/{message['id']}"))
    assert "Menü 2027.pdf Our menu." in page


def test_the_editor_uploads_its_sample_and_keeps_it_through_a_mistake(shop):
    admin = shop.company.dashboard()
    text_file = SimpleUploadedFile("a.png", b"not a picture", "image/png")
    wrong = admin.post("/templates/new", {**EDITOR, "body": "Look.", "sample_file": text_file})
    assert list(wrong.context["form"].errors) == ["sample_file"]

    page = admin.post("/templates/new", {**EDITOR, "name": "", "sample_file": picture()})
    [file] = ok(shop.api.get("/media"))["results"]
    assert f'value="{file["id"]}" selected' in page.text

    form = {**EDITOR, "body": "Look.", "sample_file": picture(), "submit": ""}
    assert '<img src="/media/' in admin.post("/templates/new", form, follow=True).text


def test_a_whole_link_as_a_buttons_value_is_not_doubled(shop):
    for name, value, sent in [
        ("track", "A-1", "A-1"),
        ("track", "https://shop.example/o/A-1", "A-1"),
        ("track", "http://Shop.example/o/A-1", "A-1"),
        ("away", "https://other.example/x", "https://other.example/x"),
    ]:
        message = shop.deliver(with_link(name, value))
        assert last_parameter(shop)["text"] == sent
    page = words_on(shop.company.dashboard().get(f"/messages/{message['id']}"))
    assert "Track https://shop.example/go?to=https://other.example/x" in page

    for value in ("https://other.example/x", "https://shop.example/o/"):
        error = shop.api.post("/messages", with_link("track", value)).json()["error"]
        assert "always begins with https://shop.example/o/." in error["message"]


def test_forms_show_the_whole_link_and_put_a_problem_beside_its_field(shop):
    admin, templates = shop.company.dashboard(), ok(shop.api.get("/templates"))["results"]
    [id] = [each["id"] for each in templates if each["name"] == "track"]
    form = {"nonce": "1", "to": PHONE, "template": id, "value.button.0": "https://other.example"}
    assert list(admin.post("/messages/new", form).context["form"].errors) == ["value.button.0"]

    button = {"button_0": "url", "label_0": "Track", "target_0": "https://shop.example/o/{{1}}"}
    example = {"example_button.0": "https://shop.example/o/7"}
    preview = admin.post("/templates/new", {**EDITOR, **button, **example}, headers=HTMX)
    assert "Track https://shop.example/o/7 " in words_on(preview)
