from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import psycopg
import pytest
from django.utils import timezone

from apps.contacts.addresses import Address
from apps.core.scope import system_scope
from apps.local.processes import wait_until
from apps.messaging import tasks
from apps.messaging.dispatch import recording
from apps.messaging.dispatch.loop import run_dispatcher
from apps.messaging.inbound import assigning
from apps.messaging.models import Attempt, UnroutedMessage
from apps.messaging.routing.shared_numbers import SharedChoice
from apps.messaging.windows import ConversationKey
from apps.tenants import audit
from apps.whatsapp.models import Number
from tests.fixtures.sending import ROOMY, Shop
from tests.support.api import ok, refusal
from tests.support.inbound import received
from tests.support.messages import offer, phone, status, text
from tests.support.races import race

SUPPRESSED = (422, "recipient_suppressed")


@pytest.mark.parametrize(
    ("dialled", "written"),
    [
        ("+5511987654321", "+551187654321"),
        ("+525512345678", "+5215512345678"),
        ("+541123456789", "+5491123456789"),
    ],
)
def test_both_spellings_of_a_number_are_one_contact_window_and_opt_out(shop, dialled, written):
    heard = shop.hear(phone=written)

    assert shop.deliver(text(dialled))["contact"] == heard["contact"]
    shop.hear("STOP", phone=written)
    assert refusal(shop.api.post("/messages", offer(dialled))) == SUPPRESSED


def test_someone_with_only_a_user_id_writes_is_answered_and_is_priced(shop):
    heard = shop.hear(user_id="BR.10000000000000000002")
    body = offer(None, recipient=heard["from"])

    answer = shop.deliver(body)

    assert (answer["to"], answer["contact"]) == ("BR.10000000000000000002", heard["contact"])
    assert answer["charged"] == "0.062500"
    assert shop.deliver(text(None, recipient=heard["from"]))["status"] == "delivered"


def test_an_opt_out_is_checked_again_at_dispatch(shop, meta, later):
    message = shop.send(offer(send_at=(timezone.now() + timedelta(hours=1)).isoformat()))
    meta.sandbox.set_marketing_preference(shop.number_id, stop=True, phone=phone(1))
    meta.flush()

    later(hours=2)

    assert shop.get(message)["error"]["code"] == "recipient_suppressed"
    assert (meta.sandbox.sends(), shop.money()) == ([], ("10.000000", "0.000000"))


def test_a_template_that_became_marketing_while_waiting_respects_the_opt_out(shop, meta, later):
    meta.sandbox.change_template(shop.account.waba_id, "offer", category="UTILITY")
    meta.sandbox.set_marketing_preference(shop.number_id, stop=True, phone=phone(1))
    meta.flush()
    send_at = (timezone.now() + timedelta(hours=1)).isoformat()
    message = shop.send(offer(phone(1), send_at=send_at))
    meta.sandbox.change_template(shop.account.waba_id, "offer", category="MARKETING")
    meta.flush()

    later(hours=2)

    assert shop.get(message)["error"]["code"] == "recipient_suppressed"
    assert meta.sandbox.sends() == []


def test_start_undoes_stop_but_an_older_start_does_not(shop, later):
    shop.hear("Stop")
    shop.hear("start", at=timezone.now() - timedelta(hours=1))
    assert refusal(shop.api.post("/messages", text())) == SUPPRESSED

    later(seconds=2)
    shop.hear("start")
    assert shop.deliver(text())["status"] == "delivered"


def test_deleting_a_contact_keeps_the_recipient_and_erasing_keeps_only_the_books(shop):
    kept, erased = shop.deliver(offer(phone(1))), shop.deliver(offer(phone(2)))
    waiting = shop.send(offer(phone(2)))

    ok(shop.api.delete(f"/contacts/{kept['contact']}"))
    ok(shop.api.post(f"/contacts/{erased['contact']}/erase"))

    assert shop.get(kept)["to"] == phone(1)
    after = shop.get(erased)
    assert [after[name] for name in ("to", "content", "wamid", "contact")] == [None] * 4
    assert (after["charged"], shop.get(waiting)["status"]) == ("0.011800", "cancelled")


def test_erasing_reaches_the_messages_of_a_contact_that_was_deleted_before(shop, meta):
    earlier = shop.deliver()
    ok(shop.api.delete(f"/contacts/{earlier['contact']}"))
    meta.post(received(shop, [{"type": "image", "image": ["id"]}], phone(1)))
    meta.flush()

    ok(shop.api.post(f"/contacts/{shop.messages()[0]['contact']}/erase"))

    assert [(each["contact"], each["content"]) for each in shop.messages()] == [(None, None)] * 2


def test_a_status_after_an_erasure_brings_no_number_back_but_its_opt_out_counts(shop):
    message = shop.dispatch()
    ok(shop.api.post(f"/contacts/{message['contact']}/erase"))

    shop.report(status(message, "failed", code=131050))

    assert shop.get(message)["wamid"] is None
    assert refusal(shop.api.post("/messages", offer())) == SUPPRESSED


def test_metas_answer_to_a_send_that_was_in_flight_brings_no_number_back(shop, monkeypatch):
    message, record = shop.send(), recording.record_results

    def erase_first(*arguments, **options):
        ok(shop.api.post(f"/contacts/{message['contact']}/erase"))
        return record(*arguments, **options)

    monkeypatch.setattr(recording, "record_results", erase_first)
    run_dispatcher()

    assert (shop.get(message)["status"], shop.get(message)["wamid"]) == ("accepted", None)
    with system_scope():
        assert not Attempt.objects.exists()


def test_an_erasure_waits_for_a_message_before_it_locks_the_pool(shop, db):
    sent = shop.dispatch()
    shop.send()
    path, blocked = f"/contacts/{sent['contact']}/erase", "SELECT FROM pg_locks WHERE NOT granted"

    with ThreadPoolExecutor(1) as thread, psycopg.connect(db.url) as settlement:
        settlement.execute("SELECT FROM messaging_message WHERE id = %s FOR UPDATE", [sent["id"]])
        erasure = thread.submit(race, shop.api.post, [path])
        assert wait_until(lambda: settlement.execute(blocked).rowcount, timeout_seconds=30)

        settlement.execute("SELECT FROM pools_pool FOR UPDATE NOWAIT")

    ok(erasure.result()[0])
    assert [each["status"] for each in shop.messages()] == ["cancelled", "accepted"]


@pytest.fixture
def sharers(open_shop, open_company, meta):
    """Two tenants on the shared plan, with one shared number."""
    account = meta.connect(None, numbers=[ROOMY])
    return [Shop(open_company(name, plan="shared"), meta, account=account) for name in "AB"]


def unrouted():
    with system_scope():
        return list(UnroutedMessage.objects.select_related("number__waba"))


def test_a_reply_goes_to_the_only_tenant_that_wrote(sharers):
    first, second = sharers
    first.deliver()
    second.send(offer(send_at=(timezone.now() + timedelta(days=1)).isoformat()))

    assert first.hear("Yes please")["content"] == {"body": "Yes please"}
    assert second.messages(direction="inbound") == []
    assert first.deliver(text())["status"] == "delivered"
    assert refusal(second.api.post("/messages", text())) == (422, "window_closed")


def test_a_quoting_reply_goes_to_the_tenant_quoted(sharers):
    first, second = sharers
    quoted = first.deliver()
    second.deliver()

    assert first.hear(reply_to=quoted["wamid"])["quotes"] == quoted["id"]
    assert second.messages(direction="inbound") == []


@pytest.mark.parametrize("writers", [0, 2])
def test_a_reply_in_doubt_waits_for_staff(sharers, meta, writers):
    for shop in sharers[:writers]:
        shop.deliver()
    meta.sandbox.configure(duplicates=1)

    assert sharers[0].hear() is None
    assert sharers[1].messages(direction="inbound") == []

    [waiting] = unrouted()
    with system_scope():
        tenant = sharers[1].company.tenant
        assigning.assign(unrouted=waiting, tenant=tenant, actor=audit.SYSTEM, now=timezone.now())
    assert sharers[1].messages(direction="inbound")[0]["content"] == {"body": "Hi"}
    assert unrouted() == []


def test_erasing_a_person_does_not_hand_their_reply_to_another_tenant(sharers):
    first, second = sharers
    erased = first.deliver()
    second.deliver()
    ok(first.api.post(f"/contacts/{erased['contact']}/erase"))

    assert second.hear(reply_to=erased["wamid"]) is None
    assert len(unrouted()) == 1


def test_an_opt_out_covers_the_whole_shared_number(sharers):
    sharers[0].deliver()
    sharers[0].hear("STOP")

    assert refusal(sharers[1].api.post("/messages", offer())) == SUPPRESSED


@pytest.mark.parametrize("told_by", ["preference", "131050"])
def test_another_shared_number_is_no_way_round_a_marketing_opt_out(sharers, meta, later, told_by):
    first, second = sharers
    if told_by == "131050":
        meta.sandbox.script("webhook:131050")
    first.deliver(offer(phone(1)))
    if told_by == "preference":
        meta.sandbox.set_marketing_preference(first.number_id, stop=True, phone=phone(1))
        meta.flush()
    elsewhere = offer(phone(1)) | {"from": meta.connect(None, numbers=[ROOMY]).phone_number_id}

    assert refusal(first.api.post("/messages", elsewhere)) == SUPPRESSED
    assert second.deliver(elsewhere)["status"] == "delivered"

    later(seconds=2)
    meta.sandbox.set_marketing_preference(first.number_id, stop=False, phone=phone(1))
    meta.flush()
    assert first.deliver(elsewhere)["status"] == "delivered"


def test_a_tenant_cannot_quote_anothers_message_on_a_shared_number(sharers):
    theirs = sharers[0].deliver()

    response = sharers[1].api.post("/messages", offer(context={"message_id": theirs["wamid"]}))

    assert list(response.json()["error"]["fields"]) == ["context.message_id"]


def test_a_person_keeps_their_number_and_tenants_avoid_each_others(sharers, meta):
    meta.connect(None, numbers=[ROOMY])
    first, second = sharers

    firsts, seconds = ({shop.deliver()["from"] for _ in range(3)} for shop in (first, second))

    assert len(firsts) == len(seconds) == 1
    assert firsts != seconds


def test_shared_numbers_are_chosen_by_health_and_spare_capacity(sharers, meta):
    shop, spare = sharers[0], meta.connect(None, numbers=[ROOMY])
    meta.connect(None, numbers=[{**ROOMY, "quality_rating": "RED"}])

    spread = [each["from"] for each in shop.send_all(offer(phone(n)) for n in range(6))]
    assert sorted(spread) == sorted([shop.number_id, spare.phone_number_id] * 3)

    meta.sandbox.expire_tokens(spare.waba_id)
    meta.flush()
    assert {each["from"] for each in shop.send_all(offer(phone(n)) for n in range(9))} == {
        shop.number_id
    }


def overlap(shop, db, *batches):
    """Send batches that all start before any commits. Returns them and the locks they awaited."""
    blocked = """
    SELECT locktype FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE NOT granted AND datname = current_database()
    """
    with (
        ThreadPoolExecutor(1) as thread,
        psycopg.connect(db.url) as settlement,
        psycopg.connect(db.url, autocommit=True) as watcher,
    ):
        settlement.execute("SELECT FROM pools_pool FOR UPDATE")
        sending = thread.submit(race, shop.send_all, batches)
        assert wait_until(
            lambda: watcher.execute(blocked).rowcount == len(batches), timeout_seconds=30
        )
        awaited = {kind for (kind,) in watcher.execute(blocked)}
    return sending.result(), awaited


def test_overlapping_batches_give_each_person_one_shared_number(sharers, meta, db):
    meta.connect(None, numbers=[ROOMY])
    bodies = [offer(phone(1)), offer(phone(2))]

    (first, second), _ = overlap(sharers[0], db, bodies, bodies[::-1])

    assert len({each["from"] for each in first}) == 2
    assert [each["from"] for each in first] == [each["from"] for each in reversed(second)]


def test_batches_do_not_take_turns_at_the_only_shared_number(sharers, db):
    _, awaited = overlap(sharers[0], db, [offer(phone(1))], [offer(phone(2))])

    assert "advisory" not in awaited


def test_overlapping_batches_may_name_the_same_people_on_the_only_shared_number(sharers, db):
    bodies = [offer(phone(n)) for n in range(60)]

    (first, second), _ = overlap(sharers[0], db, bodies, bodies[::-1])

    assert {each["status"] for each in first + second} == {"queued"}
    assert [each["contact"] for each in first] == [each["contact"] for each in reversed(second)]


def test_a_batch_leaves_unlocked_a_route_that_another_made_meanwhile(sharers, db):
    shop, person = sharers[0], Address(phone(1)).key
    with shop.company.scope(), psycopg.connect(db.url) as dispatcher:
        choice = SharedChoice(
            tenant_id=shop.company.tenant.id,
            person_keys=[person],
            now=timezone.now(),
            several=False,
        )
        race(shop.send, [offer(phone(1))])
        choice.save([ConversationKey(shop.company.tenant.id, Number.objects.get().id, person)])

        assert dispatcher.execute("SELECT FROM messaging_route FOR UPDATE NOWAIT").rowcount == 1


def test_what_waits_on_a_paused_shared_number_moves_to_another(sharers, meta):
    shop = sharers[0]
    shop.deliver(offer(phone(3)))
    shop.hear(phone=phone(3))
    meta.sandbox.expire_tokens(shop.account.waba_id)
    named = {"from": shop.number_id}
    queued = shop.send_all([offer(), offer(), offer(phone(2), **named), text(phone(3))])
    meta.flush()
    assert tasks.move_stranded() == 0
    spare = meta.connect(None, numbers=[ROOMY]).phone_number_id

    assert tasks.move_stranded() == 2
    meta.flush()

    after = [shop.get(each) for each in queued]
    assert [each["from"] for each in after] == [spare, spare, shop.number_id, shop.number_id]
    assert [each["charged"] for each in after] == ["0.011800"] * 2 + ["0.000000"] * 2
    assert len(meta.sandbox.accepted()) == 3
    meta.sandbox.write_in(spare, "Thanks")
    meta.flush()
    assert shop.messages()[0]["content"] == {"body": "Thanks"}


@pytest.mark.parametrize("obstacle", ["STOP", "another category", "Meta had it"])
def test_a_message_stays_on_its_paused_number_if_moving_could_do_harm(
    sharers, meta, later, obstacle
):
    shop = sharers[0]
    meta.sandbox.script("webhook:131042" if obstacle == "Meta had it" else "response:131042")
    message = shop.deliver()
    spare = meta.connect(None, numbers=[ROOMY])
    if obstacle == "STOP":
        shop.hear("STOP")
    elif obstacle == "another category":
        meta.sandbox.change_template(spare.waba_id, "offer", category="UTILITY")
    later(seconds=5)

    assert tasks.move_stranded() == 0
    assert (shop.get(message)["status"], shop.get(message)["from"]) == ("throttled", shop.number_id)


def test_a_message_that_is_sent_again_may_take_another_shared_number(sharers, meta):
    shop = sharers[0]
    meta.sandbox.script("response:131009", "response:131042")
    failed, _ = shop.deliver(), shop.deliver()
    spare = meta.connect(None, numbers=[ROOMY]).phone_number_id

    assert ok(shop.api.post(f"/messages/{failed['id']}/resend"))["from"] == spare


def test_a_dedicated_tenant_cannot_use_a_shared_number(sharers, acme):
    acme.top_up("1.00")

    assert refusal(acme.api.post("/messages", offer())) == (422, "no_sender")
