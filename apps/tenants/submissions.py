"""Makes forms idempotent, so that a reload, double click or Back button repeats no work."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import wraps
from typing import Any
from uuid import uuid5

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.utils import timezone
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _
from django_htmx.http import HttpResponseClientRedirect

from apps.core.leases import hold_lease
from apps.core.locks import take_lock
from apps.core.pruning import delete_in_batches
from apps.core.scope import system_scope
from apps.tenants.models import FormSubmission

# As long as a session lasts.
KEPT_FOR = timedelta(days=14)

PageView = Callable[..., HttpResponseBase]


def once_per_form(view: PageView, *, calls_outside: bool = False) -> PageView:
    """Answer a repeat of a POST that succeeded with a redirect, and do not run the view.

    A repeat has the same `form_id`, URL and values. A POST has succeeded if it redirected without
    an error message, or if the view called `mark_done`. So previews, downloads and forms that come
    back with errors can be sent any number of times.
    """

    @wraps(view)
    def guarded(request: Any, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not (form_id := request.POST.get("form_id")):
            return view(request, *args, **kwargs)
        id, digest = uuid5(request.user.id, ascii(form_id)), _digest(request)
        # The second of two clicks waits here until the first has finished.
        with (hold_lease if calls_outside else _locked_transaction)(f"form:{id}"):
            with system_scope():
                earlier = FormSubmission.objects.filter(id=id, digest=digest).first()
            if earlier:
                return _answer_repeat(request, earlier)
            response = view(request, *args, **kwargs)
            if outcome := _outcome(request, response):
                with system_scope():
                    values = {"digest": digest, "created_at": timezone.now(), **outcome}
                    FormSubmission.objects.update_or_create(id=id, defaults=values)
        return response

    return guarded


@contextmanager
def _locked_transaction(name: str) -> Iterator[None]:
    with transaction.atomic():
        take_lock(name)
        yield


def mark_done(request: HttpRequest, *, next_url: str, message: str = "") -> None:
    """Mark a POST that does not redirect as successful. A repeat gets this URL and message."""
    vars(request)["form_outcome"] = {"next_url": next_url, "message": message}


def forget_old(*, now: datetime) -> int:
    """Call it outside any scope, so that each batch is a transaction of its own."""
    return delete_in_batches(FormSubmission.objects.filter(created_at__lt=now - KEPT_FOR))


def _digest(request: Any) -> str:
    values = {name: sent for name, sent in request.POST.lists() if name != "csrfmiddlewaretoken"}
    files = []
    for name, uploads in request.FILES.lists():
        for upload in uploads:
            files.append((name, upload.name, hashlib.file_digest(upload.file, "sha256").digest()))
            upload.seek(0)
    sent = [request.get_full_path(), bool(request.htmx), sorted(values.items()), files]
    return salted_hmac("form-submission", ascii(sent), algorithm="sha256").hexdigest()


def _outcome(request: HttpRequest, response: HttpResponseBase) -> dict[str, str] | None:
    if marked := vars(request).get("form_outcome"):
        return marked
    next_url = response.get("Location") or response.get("HX-Redirect")
    return {"next_url": next_url, "message": ""} if next_url and not _has_error(request) else None


def _has_error(request: HttpRequest) -> bool:
    # Iterating over the storage would count as showing its messages.
    storage: Any = messages.get_messages(request)
    return any(message.level == messages.ERROR for message in storage._queued_messages)


def _answer_repeat(request: Any, earlier: FormSubmission) -> HttpResponseBase:
    messages.info(request, earlier.message or _("You had sent this already. It was done once."))
    redirect = HttpResponseClientRedirect if request.htmx else HttpResponseRedirect
    return redirect(earlier.next_url)
