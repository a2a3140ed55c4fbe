"""Campaigns and quotations."""

from config.settings.environment import env

QUOTATION_VALID_DAYS = env.int("QUOTATION_VALID_DAYS", default=7)
# The pool is locked for part of each batch, and other messages of the tenant wait meanwhile.
CAMPAIGN_BATCH = env.int("CAMPAIGN_BATCH", default=250)
CAMPAIGN_AHEAD_SECONDS = env.float("CAMPAIGN_AHEAD_SECONDS", default=10)
CAMPAIGN_SWEEP_SECONDS = env.float("CAMPAIGN_SWEEP_SECONDS", default=2)
CAMPAIGN_OUTCOME_SECONDS = env.float("CAMPAIGN_OUTCOME_SECONDS", default=10)
CAMPAIGN_MAX_DROPS = env.int("CAMPAIGN_MAX_DROPS", default=10)
CAMPAIGN_REPLY_DAYS = env.int("CAMPAIGN_REPLY_DAYS", default=7)
