from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from apps.core import rotation


class Command(BaseCommand):
    help = "Rewrite every encrypted value with the first key of ENCRYPTION_KEYS."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument(
            "--batch-size", type=int, default=rotation.BATCH_SIZE, help="Rows per transaction."
        )

    def handle(self, *args: Any, batch_size: int, **options: Any) -> None:
        if not 1 <= batch_size <= 100_000:
            raise CommandError("Use a batch size from 1 to 100,000.")
        left = 0
        for progress in rotation.rotate(batch_size=batch_size):
            left += progress.left
            self.stdout.write(
                f"{progress.column}: {progress.rewritten:,} rewritten, {progress.left:,} left"
            )
        if left:
            raise CommandError(
                f"Values still under another key: {left:,}. Keep the old keys. Check that every "
                "process has the new key first and that none is missing, then run this again."
            )
        self.stdout.write("Every value is under the active key. The other keys can be removed.")
