"""Contacts, consent and imports."""

from config.settings.environment import env

STOP_WORDS = env.list("STOP_WORDS", default=["STOP", "STOP ALL", "UNSUBSCRIBE", "STOP PROMOTIONS"])
START_WORDS = env.list("START_WORDS", default=["START", "UNSTOP", "SUBSCRIBE"])

IMPORT_MAX_ROWS = 1_000_000
IMPORT_MAX_BYTES = 100 * 2**20
IMPORT_MAX_UNPACKED_BYTES = 1000 * 2**20
IMPORT_BATCH_ROWS = 2000
# After this long without a sign of life, another worker takes an import over.
IMPORT_LEASE_SECONDS = env.int("IMPORT_LEASE_SECONDS", default=30)
IMPORT_REJECTED_DAYS = env.int("IMPORT_REJECTED_DAYS", default=30)
