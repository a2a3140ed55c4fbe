from datetime import timedelta
from uuid import UUID

from django.utils import timezone

from apps.contacts.imports import running
from apps.contacts.search import indexing
from apps.core.workers import task


@task(queue="slow")
def run_import(*, id: str) -> None:
    running.run_import(job_id=UUID(id))


@task(queue="slow", every=timedelta(seconds=10))
def resume_imports() -> int:
    return running.IMPORTS.run()


@task(queue="slow", every=timedelta(seconds=10))
def index_contacts() -> int:
    return indexing.index_backlog()


@task(queue="slow", every=timedelta(hours=1))
def clear_import_leftovers() -> None:
    running.clear_leftovers(now=timezone.now())
