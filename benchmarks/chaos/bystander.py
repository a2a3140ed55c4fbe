"""A company for the troubles to strike, and the steps that a bystander times meanwhile."""

import time
from collections.abc import Callable
from itertools import count
from typing import Any

import requests

from benchmarks.chaos.installation import Installation
from benchmarks.chaos.trial import Broken
from tests.support.messages import offer
from tests.support.receiver import Receiver
from tests.support.sandbox import APP_ID, PNG, TEMPLATES, template

STEP_LIMIT_SECONDS = 5
WEBHOOK_LIMIT_SECONDS = 1
_GIVE_UP_SECONDS = 60

_POSTER = template("poster", "See {{1}} now.", {"type": "HEADER", "format": "IMAGE"})
_people = count()


def new_phone() -> str:
    return f"+9198{next(_people) + 70_000_000}"


def wait(what: str, condition: Callable[[], Any], *, seconds: float = _GIVE_UP_SECONDS) -> Any:
    give_up_at = time.monotonic() + seconds
    while not (found := condition()):
        if time.monotonic() > give_up_at:
            raise Broken(f"Waited {seconds} s in vain for {what}.")
        time.sleep(0.05)
    return found


class Company:
    """With a number of its own, or on the shared one."""

    def __init__(self, site: Installation, *, funds: str = "1000", shared: bool = False) -> None:
        self.site = site
        plan = "shared" if shared else "dedicated"
        self.id = site.staff("POST", "/tenants", {"name": "Company", "plan": plan})["id"]
        self.key = site.staff("POST", f"/tenants/{self.id}/api-keys", {"name": "Chaos"})["key"]
        if funds:
            site.staff("POST", f"/tenants/{self.id}/top-ups", {"amount": funds, "reference": "1"})
        if not shared:
            self.account = connect_account(site, self.id)

    def api(self, method: str, path: str, body: Any = None) -> Any:
        return self.site.api(method, path, body, key=self.key)

    def request(self, method: str, path: str, **options: Any) -> requests.Response:
        headers = {"Authorization": f"Bearer {self.key}"}
        return self.site.request(method, f"/api/v1{path}", headers=headers, **options)

    def upload(self, content: bytes = PNG) -> requests.Response:
        return self.request("POST", "/media", files={"file": ("a.png", content, "image/png")})

    def status_of(self, message: dict[str, Any]) -> str:
        return self.api("GET", f"/messages/{message['id']}")["status"]


def connect_account(site: Installation, tenant_id: str | None) -> Any:
    number = {"throughput": "HIGH", "messaging_limit": "TIER_UNLIMITED"}
    account = site.sandbox.add_waba(templates=[*TEMPLATES, _POSTER], numbers=[number])
    waba = {"waba_id": account.waba_id, "app_id": APP_ID, "access_token": account.access_token}
    site.staff("POST", "/wabas", {**waba, "tenant": tenant_id})
    return account


class Bystander:
    """It is on the shared number, where most is shared."""

    def __init__(self, site: Installation, receiver: Receiver) -> None:
        self.site, self.receiver = site, receiver
        self.number_id = connect_account(site, None).number_id
        self.company = Company(site, shared=True)
        self.company.api("POST", "/webhook-endpoints", {"url": receiver.url})

    def time_steps(self) -> dict[str, float]:
        """Seconds for each step, each from the end of the one before."""
        seconds, phone, api = {}, new_phone(), self.company.api

        def timed(step: str, action: Callable[[], Any]) -> Any:
            started = time.monotonic()
            result = action()
            seconds[step] = time.monotonic() - started
            return result

        def send() -> str:
            path = f"/messages/{api('POST', '/messages', offer(phone))['id']}"
            wait("the send", lambda: api("GET", path)["wamid"])
            return path

        def reply() -> dict[str, Any]:
            self.site.sandbox.write_in(
                self.number_id, phone=phone, type="image", file=PNG, mime_type="image/png"
            )
            query = f"/messages?direction=inbound&contact={api('GET', path)['contact']}"
            return wait("the reply", lambda: api("GET", query)["results"])[0]

        def has_event() -> bool:
            return any(received["id"] in str(event) for event in self.receiver.events())

        path = timed("send", send)
        timed("charge", lambda: wait("the charge", lambda: float(api("GET", path)["charged"] or 0)))
        received = timed("reply", reply)
        timed("event", lambda: wait("the event", has_event))
        timed(
            "photo",
            lambda: wait("the photo", lambda: not api("GET", "/media?status=pending")["results"]),
        )
        timed("webhook", lambda: self.site.post_webhook().raise_for_status())
        return seconds
