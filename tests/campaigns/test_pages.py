import re
from datetime import timedelta

from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone
from playwright.sync_api import expect

from apps.campaigns import tasks
from apps.events import emails
from tests.support.accounts import link_in
from tests.support.api import ok
from tests.support.factories import PASSWORD
from tests.support.sandbox import template

CONTACTS = b"Name,Phone\nAsha,+919876500001\n,+5511987650001\nSam,+12125550101\n"


def test_a_new_company_goes_from_sign_up_to_a_delivered_campaign(browse, meta, staff, mailoutbox):
    account = meta.sandbox.add_waba()
    ok(staff.post("/fee-rules", {"tenant": None, "percent": "0", "flat": "0.01"}))
    page = browse()

    def press(name, role="button"):
        page.get_by_role(role, name=name).first.click()
        page.wait_for_load_state()

    page.goto("/accounts/signup/")
    for name, value in {
        "company": "Rao",
        "email": "asha@example.com",
        "password1": PASSWORD,
    }.items():
        page.fill(f"[name={name}]", value)
    press("Create account")
    emails.send_due()
    page.goto(link_in(mailoutbox[0]))
    press("Confirm")

    page.goto("/numbers/connect")
    page.get_by_label("WhatsApp Business Account id").fill(account.waba_id)
    page.get_by_label("Access token").fill(account.access_token)
    press("Check and connect")
    [tenant] = ok(staff.get("/tenants"))["results"]
    ok(staff.post(f"/tenants/{tenant['id']}/top-ups", {"amount": "5", "reference": "first"}))

    page.goto("/contacts/imports/new")
    page.set_input_files("[type=file]", {"name": "a.csv", "mimeType": "", "buffer": CONTACTS})
    press("Upload and review")
    press("Import 3 rows")
    meta.worker.run()

    press("Campaigns", "link")
    press("New campaign", "link")
    page.get_by_label("Name", exact=True).fill("Spring sale")
    press("Continue")
    page.get_by_role("radio", name="offer").check()
    press("Continue")
    page.get_by_label("Contact field").select_option("Name")
    page.get_by_label("Text, or fallback").fill("there")
    press("Continue")
    expect(page.locator(".chat")).to_contain_text(["Hello Asha", "Hello there"])
    press("Continue")
    expect(page.get_by_text("no marketing to United States")).to_be_visible()
    press("Issue the quotation")
    with page.expect_download() as download:
        press("Download PDF", "link")
    press("Launch for up to $0.02")
    for _ in range(2):
        tasks.sweep()
        meta.flush()

    expect(page.locator(".page-header .badge")).to_have_text("Completed", timeout=30_000)
    expect(page.locator("#figures")).to_contain_text(re.compile(r"\$0.02\s+of \$0.02 quoted"))
    expect(page.get_by_text("2 delivered")).to_be_visible()
    assert download.value.suggested_filename.endswith("-000001.pdf")


def test_the_wizard_takes_a_filter_a_number_a_file_a_test_and_a_time(market, open_shop, acme):
    poster = template("poster", "See {{1}} now.", {"type": "HEADER", "format": "IMAGE"})
    marketer = market(open_shop(acme, templates=[poster], numbers=[{}, {}]))
    marketer.load("+919876500001,Pune", "+919876500002,Agra", header="phone,city")
    client, sender = acme.dashboard("supervisor"), marketer.shop.account.phone_number_ids[1]
    audience = {"name": "<b>Sale</b>", "kind": "filter", "field": "city", "test": "is"}
    start = (timezone.now() + timedelta(days=1)).strftime("%Y-%m-%dT%H:%M")

    root = client.post("/campaigns/new", {**audience, "value": "pune"}).url.rpartition("/")[0]
    assert client.get(f"{root}/launch").url == f"{root}/template"
    client.post(f"{root}/template", {"template": "poster en", "sender": sender})
    assert "Give it a value" in client.post(f"{root}/variables", {"field.1": "city"}).text
    image = SimpleUploadedFile("a.png", b"\x89PNG\r\n\x1a\n" + bytes(64), "image/png")
    client.post(f"{root}/variables", {"field.1": "city", "upload.header": image})
    preview = client.post(f"{root}/preview", {"to": "+919876509999"}, follow=True).text
    client.post(f"{root}/quote")
    client.post(f"{root}/launch", {"max_total": "0.0118", "scheduled_at": start})
    client.post(f"{root}/pause")

    assert all(each in preview for each in ("See Pune now.", 'src="/media/', "on its way"))
    [campaign] = ok(acme.api.get("/campaigns"))["results"]
    assert (campaign["status"], campaign["recipients"], campaign["from"]) == ("paused", 1, sender)
    assert campaign["scheduled_at"].startswith(start)
    for path in ("/campaigns", root, "/quotations", f"/quotations/{campaign['quotation']}"):
        text = acme.dashboard("member").get(path).text
        assert ("&lt;b&gt;Sale" in text, "Resume" in text) == (True, False), path


def test_staff_can_read_campaigns_and_quotations(marketer, console):
    marketer.load_indians(1)
    campaign = marketer.launch()

    for kind, id in (("campaign", campaign["id"]), ("quotation", campaign["quotation"])):
        for path in ("?q=Acme", f"{id}/change/"):
            assert "Spring sale" in console.get(f"/admin/campaigns/{kind}/{path}").text
