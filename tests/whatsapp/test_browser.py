"""What only a real browser can show."""

from playwright.sync_api import expect

from tests.support.api import ok
from tests.support.sandbox import PNG
from tests.support.whatsapp import listed, receive, upload

# Stands in for Facebook's script, which a test must not fetch.
DIALOG = """
window.FB = {init() {}, login(done) {
  done({authResponse: {code: "%(code)s"}});
  const data = {type: "WA_EMBEDDED_SIGNUP", event: "FINISH", data: {waba_id: "%(waba_id)s"}};
  const origin = "https://www.facebook.com";
  dispatchEvent(new MessageEvent("message", {origin, data: JSON.stringify(data)}));
}};
"""


def test_the_editor_previews_as_one_types_and_submits(meta, acme, browse):
    meta.connect(acme)
    page = browse(acme.dashboard())
    page.goto("/templates/new")

    page.get_by_label("Name").fill("shipped")
    page.get_by_label("Body").fill("Hi {{name}}, it has *left*. <b>")
    page.get_by_label("{{name}}").fill("Asha")
    page.get_by_label("Button 1", exact=True).select_option("quick_reply")
    page.locator("[name=label_0]").fill("Thanks")

    expect(page.locator("#preview")).to_have_text("Hi Asha, it has left. <b> Thanks")
    page.get_by_role("button", name="Submit for review").click()
    expect(page.get_by_text("In review")).to_be_visible()
    assert listed(acme, "/templates", name="shipped")[0]["parameter_format"] == "NAMED"


def test_the_connect_page_hands_over_the_dialogs_result(acme, shared_in_dialog, browse):
    dialog, page = shared_in_dialog(), browse(acme.dashboard())
    script = {"body": DIALOG % dialog, "content_type": "text/javascript"}
    page.route("**/facebook-sdk.js", lambda route: route.fulfill(**script))

    page.goto("/numbers/connect")
    page.get_by_role("button", name="Continue with Facebook").click()

    page.wait_for_url(f"**/numbers/accounts/{dialog['waba_id']}")
    assert len(listed(acme, "/numbers")) == 1


def test_no_uploaded_or_received_file_runs_as_a_page(meta, acme, browse):
    script = b"<script>localStorage.ran = true</script>"
    html, svg = b"<html>" + script, b'<svg xmlns="http://www.w3.org/2000/svg">%s</svg>' % script
    account = meta.connect(acme)
    picture = f"/media/{ok(upload(acme, PNG + html, 'page.html', 'image/png'))['id']}"
    downloads = [
        f"/media/{ok(upload(acme, html, 'page.html', 'text/plain'))['id']}",
        receive(meta, acme, account, html, "text/html"),
        receive(meta, acme, account, svg, "image/svg+xml"),
    ]
    meta.worker.run()
    # A page of its own, since Chromium logs an error when the policy stops its picture viewer.
    page = browse(acme.dashboard()).context.new_page()

    page.goto(picture)
    assert page.evaluate("[document.contentType, origin]") == ["image/png", "null"]
    page.goto("/healthz")
    for path in downloads:
        with page.expect_download():
            page.evaluate("path => { location = path }", path)
    assert page.evaluate("localStorage.length") == 0
