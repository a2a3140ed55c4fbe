import base64
import html
import re

from axe_playwright_python.sync_playwright import Axe
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils.html import strip_tags

HTMX = {"HX-Request": "true"}


def words_on(response):
    """What a page says, without its markup."""
    assert response.status_code == 200, response.status_code
    return re.sub(r"\s+", " ", html.unescape(strip_tags(response.text.replace("<", " <"))))


def serious_faults(page):
    """What axe-core finds on a Playwright page: each rule, with the elements that break it."""
    return [
        (each["id"], [node["html"] for node in each["nodes"]])
        for each in Axe().run(page).response["violations"]
        if each["impact"] in ("serious", "critical")
    ]


def picture():
    """A PNG of one grey pixel, as a browser would upload it."""
    png = (
        "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAA"
        "CklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg=="
    )
    return SimpleUploadedFile("receipt.png", base64.b64decode(png), "image/png")
