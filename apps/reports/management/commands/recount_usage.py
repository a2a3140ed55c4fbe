from typing import Any

from django.core.management.base import BaseCommand

from apps.reports.usage.compaction import recount_all


class Command(BaseCommand):
    help = "Count the usage totals afresh from the messages. It moves no money."
    requires_system_checks = ()

    def handle(self, *args: Any, **options: Any) -> None:
        recount_all()
        self.stdout.write("The usage totals now match the messages.")
