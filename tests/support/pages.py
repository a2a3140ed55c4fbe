import base64
import html
import re

from axe_playwright_python.sync_playwright import Axe
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils.html import strip_tags

HTMX = {"HX-Request": "true"}
# Sifted in the browser, because carrying axe's whole report out of it is slow.
_SERIOUS_FAULTS = """axe.run({resultTypes: ["violations"], selectors: false}).then((report) =>
    report.violations
        .filter((each) => ["serious", "critical"].includes(each.impact))
        .map((each) => [each.id, each.nodes.map((node) => node.html)]))"""


def words_on(response):
    """What a page says, without its markup."""
    assert response.status_code == 200, response.status_code
    return re.sub(r"\s+", " ", html.unescape(strip_tags(response.text.replace("<", " <"))))


def serious_faults(page):
    """What axe-core finds on a Playwright page: each rule, with the elements that break it."""
    page.evaluate(Axe().axe_script)
    return page.evaluate(_SERIOUS_FAULTS)


def picture():
    """A PNG of one grey pixel, as a browser would upload it."""
    png = (
        "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAA"
        "CklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg=="
    )
    return SimpleUploadedFile("receipt.png", base64.b64decode(png), "image/png")
