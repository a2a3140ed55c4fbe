from apps.campaigns.models.campaigns import Campaign, CounterDelta, PendingRecipient, Reply
from apps.campaigns.models.quotations import Quotation, QuotationCounter, QuotationFile

__all__ = [
    "Campaign",
    "CounterDelta",
    "PendingRecipient",
    "Quotation",
    "QuotationCounter",
    "QuotationFile",
    "Reply",
]
