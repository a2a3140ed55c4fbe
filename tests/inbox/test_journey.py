from playwright.sync_api import expect

from tests.support.pages import picture, serious_faults


def test_an_agent_answers_a_customer(shop, agent, browse):
    def catch_up():
        """The workers run, and the page's next poll comes without the wait."""
        shop.meta.flush()
        page.clock.run_for(3000)

    page = browse(agent)
    page.clock.install()
    page.goto("/inbox")
    expect(page.get_by_text("No open conversations")).to_be_visible()

    shop.hear("Is the blue one in stock?", name="Mira Okafor")
    catch_up()
    expect(page.locator(".count")).to_have_text("1 unread")
    page.get_by_role("link", name="Mira Okafor").click()
    expect(page.get_by_text("left to reply freely")).to_be_visible()
    expect(page.locator(".count")).to_have_count(0)

    thread, box = page.get_by_role("log"), page.get_by_role("textbox", name="Reply")
    page.get_by_label("Reply to this message").click()
    box.fill("It is. Shall I keep one?")
    box.press("Enter")
    expect(thread.locator(".outbound blockquote")).to_have_text("Is the blue one in stock?")
    expect(box).to_be_focused()

    box.fill("A draft")
    shop.hear(type="image", file=picture().read(), mime_type="image/png")
    catch_up()
    expect(thread.get_by_role("img", name="Delivered")).to_be_visible()
    expect(thread.locator(".inbound img")).to_have_js_property("naturalWidth", 1)
    expect(box).to_have_value("A draft")

    page.get_by_role("button", name="Template").click()
    page.get_by_role("searchbox", name="Template").fill("paid")
    page.clock.run_for(500)
    expect(page.get_by_role("radio")).to_have_count(1)
    page.get_by_role("radio").check()
    page.get_by_label("{{1}}", exact=True).fill("A-1042")
    expect(page.locator("#preview")).to_contain_text("Your order A-1042 is paid.")
    assert serious_faults(page) == []
    page.get_by_role("button", name="Send template").click()
    expect(thread).to_contain_text("Your order A-1042 is paid.")

    page.get_by_label("Assigned to").select_option(index=1)
    expect(page.locator(".conversation")).to_contain_text("Assigned to agent")
    page.get_by_role("button", name="Close").click()
    expect(page.get_by_role("button", name="Reopen")).to_be_visible()
    expect(page.locator(".conversation")).to_have_count(0)

    shop.meta.flush()
    assert all(each["read_at"] for each in shop.messages(direction="inbound"))
