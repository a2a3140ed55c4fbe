from datetime import timedelta

from django.utils import timezone
from playwright.sync_api import expect

from apps.pools.cycles import close_due_cycles
from tests.support.accounts import staff_client
from tests.support.api import ok


def test_finance_confirms_a_top_up_and_reads_the_statement(acme, browse, worker):
    ok(acme.api.post("/top-up-requests", {"amount": "250", "note": "Wire of Monday"}))
    page = browse(staff_client("finance@example.com", groups=["Finance"]))

    page.goto("/admin/")
    page.get_by_role("link", name="Top-ups to confirm").click()
    page.get_by_role("link", name="Acme").click()
    page.get_by_role("link", name="Confirm payment").click()
    page.get_by_label("Reference").fill("wire-1")
    page.get_by_role("button", name="Review").click()
    page.get_by_role("button", name="Confirm").click()
    expect(page.get_by_text("Done: Confirm the top-up of Acme")).to_be_visible()

    close_due_cycles(now=timezone.now() + timedelta(days=31))
    worker.run()
    page.goto("/admin/reports/statement/")
    page.get_by_role("link", name="S-000001").click()
    expect(page.get_by_role("row").filter(has_text="Top-ups")).to_contain_text("$250.00")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download PDF").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
