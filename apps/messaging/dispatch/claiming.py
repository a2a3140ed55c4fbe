"""One transaction: pick the next messages, check them, and mark as `sending` those that leave."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

import orjson
from django.conf import settings
from django.utils import timezone

from apps.core import sql
from apps.core.scope import system_scope
from apps.core.workers import wake
from apps.messaging.accepting import shared
from apps.messaging.contents import meta_request
from apps.messaging.dispatch import screening, throttling
from apps.messaging.dispatch.candidates import Candidate, lock_candidates
from apps.messaging.dispatch.lanes import Lane, Sender, Turns, load_senders
from apps.messaging.dispatch.transport import Send
from apps.messaging.limits import admission, breaker, quotas
from apps.messaging.limits.tickets import Limit, Ticket, Wait
from apps.messaging.receiving import windows
from apps.messaging.receiving.windows import Chat

_MARK_SENDING = """
WITH entries AS (UPDATE messaging_queueentry SET due_at = NULL WHERE id = ANY(%(ids)s::uuid[]))
UPDATE messaging_message
SET status = 'sending', attempts = attempts + 1, review_at = %(review_at)s, retry_at = NULL,
    error_code = '', error_message = ''
WHERE id = ANY(%(ids)s::uuid[])
"""


class Claim(NamedTuple):
    sends: list[Send]
    # Whether anything moved, if only to `throttled` or `failed`.
    progressed: bool


@system_scope()
def claim(turns: Turns, *, slots: int, horizon: timedelta) -> Claim:
    sql.prefer_indexes()
    now = timezone.now()
    turns.refresh(now=now, horizon=now + horizon)
    senders, shares = _share_out(turns, slots=slots, now=now)
    candidates = lock_candidates(shares, now=now) if shares else []
    found = Counter(candidate.lane for candidate in candidates)
    turns.drop([lane for lane, share in shares.items() if found[lane] < share])
    if not candidates:
        return Claim([], progressed=False)

    open_chats = windows.find_open(
        [
            each.chat
            for each in candidates
            if each.type != "template" or senders[each.chat.number_id].portfolio
        ],
        now=now,
    )
    refused = screening.find_unsendable(candidates, senders, open_chats, now=now)
    passed = [each for each in candidates if each.id not in refused]
    waits = _ask_limits(passed, senders, open_chats)
    leaving = [each for each in passed if each.id not in waits]

    # A wait for throughput lasts milliseconds here. `mark_backlog` tells those that wait longer.
    throttling.throttle({id: wait for id, wait in waits.items() if wait.limit != Limit.THROUGHPUT})
    if leaving:
        review_at = now + timedelta(seconds=settings.SENDING_TIMEOUT_SECONDS)
        ids = sql.array(each.id for each in leaving)
        sql.defer(_MARK_SENDING, {"ids": ids, "review_at": review_at}, prepare=True)
        shared.note_written([e.chat for e in leaving if senders[e.chat.number_id].shared], now=now)
    if refused:
        screening.end_unsendable(refused, {each.id: each.content for each in candidates}, now=now)
    return Claim([_send(each, senders[each.chat.number_id]) for each in leaving], progressed=True)


def _share_out(
    turns: Turns, *, slots: int, now: datetime
) -> tuple[dict[UUID, Sender], dict[Lane, int]]:
    if not (lanes := turns.next(slots=slots)):
        return {}, {}
    senders = load_senders({lane.number_id for lane in lanes}, now=now)
    room = (
        admission.room({id: each.rate for id, each in senders.items()}, now=now) if senders else {}
    )
    for id, free in room.items():
        rate = senders[id].rate
        if not free:
            turns.rest(id, seconds=rate.interval)
        if free <= rate.burst / 2 and turns.is_time_to_mark(id):
            wake("apps.messaging.tasks.mark_backlog", number_id=str(id))
    for id, state in breaker.pass_through([id for id in room if room[id]], now=now).items():
        if state == breaker.State.OPEN:
            del senders[id]
        elif state == breaker.State.TRIAL:
            room[id], senders[id].on_trial = 1, True
    turns.drop([lane for lane in lanes if lane.number_id not in senders])
    able = [lane for lane in lanes if lane.number_id in senders]
    return senders, turns.share(able, room, slots=slots)


def _ask_limits(
    candidates: Sequence[Candidate], senders: Mapping[UUID, Sender], open_chats: Collection[Chat]
) -> dict[UUID, Wait]:
    quota_of = quotas.quotas_of({each.chat.tenant_id for each in candidates})
    tickets = [
        Ticket(
            number_id=each.chat.number_id,
            rate=senders[each.chat.number_id].rate,
            person_key=each.chat.person_key,
            contact_id=each.contact_id,
            quota=None if each.attempts else quota_of[each.chat.tenant_id],
            portfolio=None if each.chat in open_chats else senders[each.chat.number_id].portfolio,
        )
        for each in candidates
    ]
    verdicts = admission.admit(tickets, now=timezone.now())
    return {each.id: wait for each, wait in zip(candidates, verdicts, strict=True) if wait}


def _send(candidate: Candidate, sender: Sender) -> Send:
    attempt = candidate.attempts + 1
    request = meta_request(
        message_id=candidate.id, attempt=attempt, kind=candidate.type, content=candidate.content
    )
    return Send(
        candidate.id, attempt, candidate.lane, sender, candidate.type, orjson.dumps(request)
    )
