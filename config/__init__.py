import gc

from config.celery import app as celery_app

__all__ = ["celery_app"]

# Loading Django makes little garbage, yet garbage collection would take a fifth of the time.
gc.set_threshold(200_000)
