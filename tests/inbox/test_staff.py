"""Limits, and what staff do about messages."""

from uuid import uuid4

from apps.core.scope import system_scope
from apps.messaging.models import Quota, UnroutedMessage
from apps.webhooks.models import DeadLetter
from tests.support.accounts import staff_client
from tests.support.api import ok, refusal
from tests.support.messages import change, envelope, offer, phone
from tests.support.pages import words_on
from tests.support.sandbox import PHONE


def set_quota(shop, **terms):
    return shop.company.staff.post("/whatsapp/quota-tier", {"tenant": shop.company.id, **terms})


def ids_of(model):
    with system_scope():
        return list(model.objects.order_by("id").values_list("id", flat=True))


def test_a_higher_tier_clears_the_custom_limit_and_frees_what_waits(open_shop, acme):
    shop = open_shop(acme, numbers=[{"messaging_limit": "TIER_250"}])
    ok(set_quota(shop, tier=1, custom_limit=1))
    shop.deliver(offer(phone(1)))
    waiting = shop.deliver(offer(phone(2)))

    limits = ok(shop.api.get("/limits"))
    assert [limits["quota"][name] for name in ("limit", "used", "remaining")] == [1, 1, 0]
    [number] = limits["numbers"]
    assert (number["throughput"], number["messaging_limit_used"]) == (80, 1)
    assert "1 of 250" in words_on(acme.dashboard().get("/limits"))
    assert "quota is used up" in words_on(acme.dashboard().get(f"/messages/{waiting['id']}"))

    quota = ok(set_quota(shop, tier=2))
    shop.meta.flush()

    assert (quota["limit"], quota["custom_limit"], quota["remaining"]) == (10_000, None, 9_999)
    assert shop.get(waiting)["charged"] == "0.011800"


def test_a_quota_out_of_bounds_is_refused(shop):
    for terms in ({"tier": 0}, {"tier": 5}, {"custom_limit": -1}, {"window_seconds": 0}):
        answer = set_quota(shop, **{"tier": 1, **terms})
        assert list(answer.json()["error"]["fields"]) == list(terms)
    assert refusal(set_quota(shop, tier=1, tenant=str(uuid4()))) == (404, "not_found")
    assert shop.api.post("/admin/whatsapp/quota-tier", {"tier": 4}).status_code == 403


def test_the_admin_changes_a_quota_and_shows_messages_without_their_content(shop, console):
    [id] = ids_of(Quota)
    console.post(f"/admin/messaging/quota/{id}/change/", {"tier": 3, "window_seconds": 3600})
    quota = ok(shop.api.get("/limits"))["quota"]
    assert (quota["limit"], quota["window_seconds"]) == (100_000, 3600)
    assert "100,000" in words_on(console.get("/admin/messaging/quota/", {"q": "acme"}))

    message = shop.deliver()
    for q, found in [("", 1), (message["id"], 1), ("acme", 1), ("nobody", 0)]:
        assert (
            words_on(console.get("/admin/messaging/message/", {"q": q})).count("$0.0118") == found
        )
    page = console.get(f"/admin/messaging/message/{message['id']}/change/").text
    assert "India" in page
    assert not any(private in page for private in ("Asha", PHONE[3:], message["wamid"]))


def test_staff_assign_or_discard_what_two_tenants_could_claim(
    open_shop, open_company, meta, console, acme
):
    account = meta.connect(None)
    shops = [open_shop(open_company(name, plan="shared"), account=account) for name in "AB"]
    for shop in shops:
        shop.deliver()
    assert ok(shops[0].api.get("/limits"))["numbers"][0]["messaging_limit_used"] is None
    for words in ("Where is my parcel?", "Spam"):
        assert shops[0].hear(words) is None
    parcel, spam = (f"/admin/messaging/unroutedmessage/{id}" for id in ids_of(UnroutedMessage))
    listing = words_on(console.get("/admin/messaging/unroutedmessage/"))
    assert "Where is my parcel?" in listing
    assert "A, B" in listing

    support = staff_client("support@example.com", groups=["Support"])
    assert "Where is my parcel?" in words_on(support.get(f"{parcel}/change/"))
    assert support.post(f"{parcel}/change/", {"tenant": shops[0].company.id}).status_code == 403
    assert "on the shared plan" in words_on(console.post(f"{parcel}/change/", {"tenant": acme.id}))
    console.post(f"{parcel}/change/", {"tenant": shops[1].company.id})
    console.post(f"{spam}/delete/", {"post": "yes"})

    received = [[each["content"] for each in shop.messages(direction="inbound")] for shop in shops]
    assert received == [[], [{"body": "Where is my parcel?"}]]
    assert ids_of(UnroutedMessage) == []


def test_a_dead_letter_is_replayed_or_discarded(shop, console):
    shop.meta.post(envelope(shop.account, change(shop.account, messages=[{"id": "wamid.odd"}])))
    shop.meta.flush()
    [id] = ids_of(DeadLetter)
    root = "/admin/webhooks/deadletter/"
    assert "wamid.odd" in words_on(console.get(f"{root}{id}/change/"))

    replayed = console.post(root, {"action": "replay", "_selected_action": id}, follow=True)
    assert "Applied 0 of 1" in words_on(replayed)

    console.post(f"{root}{id}/delete/", {"post": "yes"})
    assert ids_of(DeadLetter) == []
