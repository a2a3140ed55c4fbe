from apps.campaigns.models.campaigns import Campaign, PendingRecipient, Reply, Tally
from apps.campaigns.models.quotations import Quotation, QuotationCounter, QuotationFile

__all__ = [
    "Campaign",
    "PendingRecipient",
    "Quotation",
    "QuotationCounter",
    "QuotationFile",
    "Reply",
    "Tally",
]
