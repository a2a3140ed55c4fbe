import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.pages import serious_faults

pytestmark = pytest.mark.urls("tests.tenants.gallery")


@pytest.mark.parametrize(("width", "scheme"), [(1280, "light"), (390, "dark")])
def test_the_components_are_accessible_and_fit_the_screen(acme, browse, width, scheme):
    page = browse(acme.dashboard(), width=width, color_scheme=scheme)

    page.goto("/gallery")

    results = Axe().run(page)
    assert results.violations_count == 0, results.generate_report()
    assert page.evaluate("document.documentElement.scrollWidth") == width


def test_the_components_work_by_keyboard(acme, browse):
    page = browse(acme.dashboard(), width=390, permissions=["clipboard-read", "clipboard-write"])
    page.goto("/gallery")

    for button, revealed in [
        ("Menu", page.get_by_role("link", name="Audit log")),
        ("Delete", page.get_by_role("dialog")),
        ("Explanation", page.get_by_role("tooltip")),
    ]:
        expect(revealed).to_be_hidden()
        page.get_by_role("button", name=button).press("Enter")
        expect(revealed).to_be_visible()
        page.keyboard.press("Escape")
        expect(revealed).to_be_hidden()

    page.get_by_role("button", name="Copy").first.press("Enter")
    expect(page.locator("#announcer")).to_have_text("Copied")
    assert page.evaluate("navigator.clipboard.readText()") == acme.id


def test_the_check_for_serious_faults_finds_them_and_no_lesser_ones(acme, browse):
    page = browse(acme.dashboard())
    page.goto("/gallery")

    page.evaluate("document.querySelector('main').innerHTML = '<h4>Skipped</h4><button></button>'")

    assert serious_faults(page, outside=["#sidebar"]) == [["button-name", ["<button></button>"]]]
