def test_an_emailed_link_to_a_renamed_admin_page_still_opens(console):
    moved = console.get("/admin/webhooks/setasideitem/?state__exact=dead")

    assert moved["Location"] == "/admin/webhooks/deadletter/?state__exact=dead"
    assert console.get(moved["Location"]).status_code == 200
