"""What web, workers and beat each do before their first piece of work."""


def start_process() -> None:
    # These need Django's apps, which are not loaded when this module is.
    from apps.core.checks import refuse_unsafe_start
    from apps.core.metrics import totals

    refuse_unsafe_start()
    totals.keep_sharing()
