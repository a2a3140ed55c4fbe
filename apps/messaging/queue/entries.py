"""Adds, removes and reschedules queue entries. Callers must hold the messages' row locks."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from uuid import UUID

from django.utils import timezone

from apps.core import sql
from apps.core.scope import system_scope
from apps.core.set_aside import RowKind
from apps.core.workers import enqueue_loop_on_commit
from apps.messaging.models import Message, QueueEntry

DISPATCH_TASK = "apps.messaging.tasks.drain_queue"
RETRY_AFTER_ERROR = timedelta(minutes=5)


def wake_dispatcher() -> None:
    enqueue_loop_on_commit(DISPATCH_TASK)


def enqueue(due: Mapping[Message, datetime]) -> None:
    """Add messages, or give those already there a new due time."""
    entries = [
        QueueEntry.build(
            id=message.id,
            tenant_id=message.tenant_id,
            number_id=message.number_id,
            person_key=message.person_key,
            priority=message.priority,
            ready_at=message.ready_at,
            due_at=due_at,
        )
        for message, due_at in due.items()
    ]
    if entries:
        sql.insert(entries, then="ON CONFLICT (id) DO UPDATE SET due_at = excluded.due_at")
        wake_dispatcher()


def dequeue(message_ids: Collection[UUID]) -> None:
    if message_ids:
        sql.defer(
            "DELETE FROM messaging_queueentry WHERE id = ANY(%s::uuid[])",
            [sql.array(message_ids)],
            prepare=True,
        )


def retry_now(
    *, column: str, ids: Collection[UUID], codes: Collection[str] = (), now: datetime
) -> None:
    """Make throttled messages due now, because the limit that they wait for may have changed.

    `column` is `tenant_id`, `number_id` or `person_key`. With `codes`, only messages with one of
    these error codes are affected. The caller needs no lock: locked rows are skipped.
    """
    moved = sql.execute(
        f"""
        UPDATE messaging_queueentry SET due_at = %(now)s WHERE id IN (
            SELECT entry.id FROM messaging_queueentry AS entry
            JOIN messaging_message AS message USING (id)
            WHERE entry.{column} = ANY(%(ids)s::uuid[]) AND due_at > %(now)s
              AND due_at = message.retry_at AND (%(any)s OR error_code = ANY(%(codes)s::text[]))
            FOR UPDATE OF entry SKIP LOCKED)
        """,  # noqa: S608
        {"ids": sql.array(ids), "codes": list(codes), "any": not codes, "now": now},
    )
    if moved:
        wake_dispatcher()


def postpone(message_ids: Collection[UUID], *, until: datetime) -> None:
    """Delay waiting messages without changing them. Those in flight or paused are left alone."""
    waiting = QueueEntry.objects.filter(id__in=message_ids, due_at__lt=until)
    waiting.update(due_at=until)


@system_scope()
def tenants_of(message_ids: Sequence[UUID]) -> list[UUID | None]:
    found = dict(Message.objects.filter(id__in=message_ids).values_list("id", "tenant_id"))
    return [found.get(id) for id in message_ids]


def set_aside(message_id: UUID, error: Exception) -> None:
    """For a message that an error keeps from being sent or ended. Needs the system scope."""
    _MESSAGES.set_aside(message_id, error, tenant_id=tenants_of([message_id])[0])
    postpone([message_id], until=timezone.now() + RETRY_AFTER_ERROR)


def _try_again(message_ids: Sequence[UUID]) -> None:
    now = timezone.now()
    soon = {"id__in": message_ids, "due_at__range": (now, now + RETRY_AFTER_ERROR)}
    # A scheduled message keeps its time.
    QueueEntry.objects.filter(**soon, ready_at__lte=now).update(due_at=now)
    wake_dispatcher()


_MESSAGES = RowKind("message", _try_again, log_field="message_id")
