from uuid import UUID

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from apps.campaigns.models import Campaign, Quotation
from apps.core.errors import Conflict, NotFound
from apps.core.folding import has_words
from apps.core.search import id_matches


def campaigns_of(tenant_id: UUID, *, q: str = "", status: str = "") -> QuerySet[Campaign]:
    campaigns = Campaign.objects.filter(tenant_id=tenant_id)
    if q:
        campaigns = campaigns.filter(has_words("name", q) | id_matches(q))
    return campaigns.filter(status=status) if status else campaigns


def get_campaign(*, tenant_id: UUID, id: UUID, lock: bool = False) -> Campaign:
    campaigns = campaigns_of(tenant_id).filter(id=id)
    if campaign := (campaigns.select_for_update(no_key=True) if lock else campaigns).first():
        return campaign
    raise NotFound(_("You have no campaign with this id."))


def lock_draft(*, tenant_id: UUID, id: UUID) -> Campaign:
    campaign = get_campaign(tenant_id=tenant_id, id=id, lock=True)
    if not campaign.is_draft:
        raise wrong_status(campaign, _("Only a draft can be changed, quoted or deleted."))
    return campaign


def wrong_status(campaign: Campaign, rule: str) -> Conflict:
    status = _("This campaign's status is “%s”.") % campaign.status
    return Conflict(f"{rule} {status}", code="wrong_status")


def quotations_of(tenant_id: UUID) -> QuerySet[Quotation]:
    return Quotation.objects.filter(tenant_id=tenant_id).select_related("campaign")
