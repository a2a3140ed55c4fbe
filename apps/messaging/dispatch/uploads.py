"""Holds back messages whose files are still on their way to Meta, and fills in Meta's ids."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import UUID

from django.utils.translation import gettext as _

from apps.core.errors import ServiceError
from apps.messaging.bodies.attachments import attachments
from apps.messaging.dispatch.candidates import Candidate
from apps.messaging.transitions.bulk import Throttle
from apps.whatsapp.media import find_copies
from apps.whatsapp.models import MediaCopy

WAIT_CODE = "media_upload"

# The end of an upload wakes its messages. These bound the wait if that misses a locked one.
_SHORTEST_WAIT = timedelta(seconds=1)
_LONGEST_WAIT = timedelta(minutes=5)


class Uploads(NamedTuple):
    waits: dict[UUID, Throttle]
    failures: dict[UUID, ServiceError]


def resolve_uploads(candidates: Sequence[Candidate], *, now: datetime) -> Uploads:
    """Each candidate that neither waits nor fails gets Meta's ids in its content."""
    needy, found = [each for each in candidates if "uploads" in each.content], Uploads({}, {})
    copies = find_copies({id for each in needy for id in each.content["uploads"]}) if needy else {}
    for candidate in needy:
        id, own = candidate.id, [copies.get(id) for id in candidate.content["uploads"]]
        missing = [copy for copy in own if copy is None or not copy.meta_id]
        if not missing:
            _fill_in(candidate, copies)
        elif (copy := missing[0]) and copy.due_at:
            found.waits[id] = _wait_for(copy, id, now)
        else:
            problem = _("Its file could not be uploaded to Meta. %s") % (
                copy.failure if copy else ""
            )
            found.failures[id] = ServiceError(problem.strip(), code="media_upload_failed")
    return found


def _fill_in(candidate: Candidate, copies: dict[str, MediaCopy]) -> None:
    content = candidate.content
    for _path, attachment in attachments(content["for_meta"], candidate.type, ""):
        if attachment["id"] in content["uploads"]:
            attachment["id"] = copies[attachment["id"]].meta_id


def _wait_for(copy: MediaCopy, message_id: UUID, now: datetime) -> Throttle:
    reason = _("Its file is being uploaded to Meta.")
    if copy.failure:
        reason = (
            _("Its file could not be uploaded to Meta yet, and we keep trying. %s") % copy.failure
        )
    wait = min(max((now - copy.changed_at) / 2, _SHORTEST_WAIT), _LONGEST_WAIT)
    return {"id": message_id, "until": now + wait, "code": WAIT_CODE, "reason": reason}
