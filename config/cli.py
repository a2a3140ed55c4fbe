"""The `franker` command."""

import os
import sys

from django.core.management import execute_from_command_line, load_command_class


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
    if sys.argv[1:2] == ["up"]:
        # `up` generates the settings, so it must not load those that an earlier run left behind.
        load_command_class("apps.local", "up").run_from_argv(sys.argv)
    else:
        execute_from_command_line(sys.argv)


if __name__ == "__main__":
    main()
