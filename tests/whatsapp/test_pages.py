from apps.core.scope import system_scope
from apps.whatsapp.models import Media, MetaApp, Number, Portfolio, Template, Waba
from tests.support.api import ok
from tests.support.sandbox import APP_SECRET
from tests.support.whatsapp import fail_send, number_of, upload, waba_of

FORM = {"name": "hello", "language": "en", "category": "UTILITY", "body": "Hi {{1}}."}


def test_the_editor_shows_a_mistake_beside_its_field(acme):
    client = acme.dashboard()

    def wrong(**fields):
        return list(client.post("/templates/new", FORM | fields).context["form"].errors)

    assert wrong() == ["example_1"]
    assert wrong(body="") == ["body"]
    assert wrong(example_1="Asha", name="Hello") == ["name"]
    assert wrong(example_1="Asha", button_3="url", label_3="Go", target_3="shop") == ["target_3"]


def test_a_draft_comes_out_of_the_editor_as_it_went_in(acme):
    client = acme.dashboard()
    link = {"button_0": "url", "label_0": "Go", "target_0": "https://shop.example/{{1}}"}
    examples = {"example_1": "Asha", "example_button.0": "42", "example_header": "May"}
    header = {"header_type": "text", "header": "News of {{1}}", "footer": "Acme"}
    path = client.post("/templates/new", FORM | link | examples | header).url
    before = ok(acme.api.get(path))

    form = client.get(f"{path}/edit").context["form"]
    saved = client.post(f"{path}/edit", {field.name: field.value() or "" for field in form})

    assert (saved.url, ok(acme.api.get(path))) == (path, before)
    assert [variable["example"] for variable in before["variables"]] == ["May", "Asha", "42"]


def test_an_owner_connects_an_account_and_resumes_it(meta, acme):
    client, account = acme.dashboard(), meta.sandbox.add_waba()
    form = {"waba_id": account.waba_id, "access_token": "wrong"}
    assert "Meta does not accept this token" in client.post("/numbers/connect", form).text

    path = client.post("/numbers/connect", form | {"access_token": account.access_token}).url
    assert account.number_id in client.get("/numbers").text

    other = meta.connect(acme)
    fail_send(other, 131042)
    path = path.replace(account.waba_id, other.waba_id)
    assert "Payment problem" in client.get(path).text
    client.post(f"{path}/resume")
    assert number_of(other).can_send


def test_staff_connect_and_control_a_waba_in_the_admin(meta, acme, console):
    account = meta.sandbox.add_waba()
    with system_scope():
        app = MetaApp.objects.get()
    form = {
        "waba_id": account.waba_id,
        "app": app.id,
        "tenant": acme.id,
        "meta_billed_to": "tenant",
    }
    refused = console.post("/admin/whatsapp/waba/add/", form | {"access_token": "wrong"})
    assert list(refused.context["adminform"].form.errors) == ["access_token"]

    console.post("/admin/whatsapp/waba/add/", form | {"access_token": account.access_token})
    changes = {"time_zone": "Asia/Tokyo", "meta_billed_to": "platform", "switched_off": "on"}
    console.post(f"/admin/whatsapp/waba/{waba_of(account).id}/change/", changes)
    console.post(f"/admin/whatsapp/metaapp/{app.id}/change/", {"signup_config_id": "7"})

    waba = waba_of(account)
    assert (waba.time_zone, waba.meta_billed_to) == ("Asia/Tokyo", "platform")
    assert waba.pause_reason == "switched_off"
    with system_scope():
        app.refresh_from_db()
    assert (app.signup_config_id, app.app_secret) == ("7", APP_SECRET)


def test_no_admin_screen_shows_a_secret(meta, acme, console):
    account = meta.connect(acme)
    ok(upload(acme, name="private.png"))

    for model in (MetaApp, Portfolio, Waba, Number, Template, Media):
        with system_scope():
            id = model.objects.first().id
        for path in ("?q=a", f"{id}/change/"):
            page = console.get(f"/admin/whatsapp/{model._meta.model_name}/{path}")
            assert page.status_code == 200
            assert not any(each in page.text for each in (account.token, APP_SECRET, "private.png"))
