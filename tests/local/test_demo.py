"""`franker up --demo`, as a newcomer meets it. CI also runs this against the installed wheel."""

import re

import pytest
import requests

from apps.local.processes import wait_until
from apps.local.servers import free_port
from tests.support.stack import Stack


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("demo"), demo=True) as stack:
        yield stack


@pytest.mark.parametrize(
    ("email", "password", "path", "text"),
    [
        ("email", "password", "/alerts", "Marigold Market"),
        ("staff_email", "staff_password", "/admin/", "Demo staff"),
    ],
)
def test_the_printed_logins_open_pages_with_their_styles(stack, email, password, path, text):
    email, password = stack.demo[email], stack.demo[password]
    assert f"{email} / {password}" in stack.output
    with requests.Session() as browser:
        browser.trust_env = False
        browser.get(f"{stack.url}/accounts/login/")
        form = {
            "login": email,
            "password": password,
            "next": path,
            "csrfmiddlewaretoken": browser.cookies["csrftoken"],
        }

        page = browser.post(f"{stack.url}/accounts/login/", data=form)

        assert text in page.text
        assets = re.findall(r'(?:href|src)="(/static/[^"]+)"', page.text)
        assert {browser.get(stack.url + asset).status_code for asset in assets} == {200}


def test_the_sandbox_serves_its_phone(stack):
    page = stack.http.get(stack.demo["sandbox_url"])

    assert page.status_code == 200
    assert page.headers["Content-Type"].startswith("text/html")


def test_another_run_on_another_port_keeps_the_demo_and_moves_its_webhooks(stack):
    demo = stack.demo
    stack.stop()
    stack.port = free_port()

    stack.start()

    assert stack.demo == demo
    assert stack.api("GET", "/balance", key=demo["api_key"]).json()["balance"] == "100.000000"
    templates = stack.api("GET", "/templates", key=demo["api_key"]).json()["results"]
    assert {template["name"] for template in templates} == {"offer", "order_update"}
    saved = stack.folder.sandbox_state
    assert wait_until(lambda: f"{stack.url}/webhooks/" in saved.read_text(), timeout_seconds=30)
