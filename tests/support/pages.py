import base64
import html
import re
from html.parser import HTMLParser

from axe_playwright_python.sync_playwright import Axe
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils.html import strip_tags

HTMX = {"HX-Request": "true"}
AXE = Axe().axe_script
# Lesser rules are not run, and the report is sifted in the browser: carrying it out is slow.
_SERIOUS_FAULTS = """async (exclude) => {
    const lesser = axe._audit.rules.filter((rule) => ["minor", "moderate"].includes(rule.impact));
    const rules = Object.fromEntries(lesser.map((rule) => [rule.id, {enabled: false}]));
    const options = {rules, resultTypes: ["violations"], selectors: false};
    const report = await axe.run({exclude}, options);
    return report.violations.map((each) => [each.id, each.nodes.map((node) => node.html)]);
}"""


def words_on(response):
    """What a page says, without its markup."""
    assert response.status_code == 200, response.status_code
    return re.sub(r"\s+", " ", html.unescape(strip_tags(response.text.replace("<", " <"))))


def serious_faults(page, *, outside=()):
    """What axe-core finds on a Playwright page: each rule, with the elements that break it."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE)
    return page.evaluate(_SERIOUS_FAULTS, list(outside))


def picture():
    """A PNG of one grey pixel, as a browser would upload it."""
    png = (
        "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAA"
        "CklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg=="
    )
    return SimpleUploadedFile("receipt.png", base64.b64decode(png), "image/png")


class _Forms(HTMLParser):
    """Each form's attributes, and the values that a browser would send for it."""

    def __init__(self):
        super().__init__()
        self.forms, self._values, self._select = [], {}, None

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if tag == "form":
            self._values = {}
            self.forms.append((attrs, self._values))
        elif tag == "select":
            self._select = attrs.get("name")
        elif tag == "option" and "selected" in attrs:
            self._values.setdefault(self._select, []).append(attrs["value"])
        elif tag == "input" and "name" in attrs and attrs.get("type") != "submit":
            ticked = attrs.get("type") in ("checkbox", "radio")
            if not ticked or "checked" in attrs:
                value = attrs.get("value", "on" if ticked else "")
                self._values.setdefault(attrs["name"], []).append(value)

    def handle_endtag(self, tag):
        if tag == "form":
            self._values = {}


def form_on(response, action=""):
    """The inputs and selects of the page's POST form with this action, as they were opened."""
    parser = _Forms()
    parser.feed(response.text)
    return next(
        values
        for attrs, values in parser.forms
        if attrs.get("method") == "post" and attrs.get("action", "") == action
    )
