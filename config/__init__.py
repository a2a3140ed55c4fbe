import gc

from config.celery import app as celery_app

__all__ = ["celery_app"]

# Loading Django makes few objects that die, and searching for them takes a fifth of the time.
gc.set_threshold(200_000)
