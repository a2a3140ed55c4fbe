from collections.abc import Callable
from typing import Any
from uuid import UUID

import django_filters
from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.campaigns import controls, drafts, quoting
from apps.campaigns.api import serializers
from apps.campaigns.api.serializers import CampaignSerializer, NewCampaignSerializer
from apps.campaigns.models import Campaign
from apps.core.api.errors import error_response
from apps.core.folding import has_words
from apps.core.search import id_matches
from apps.messaging.services import MessageSerializer, represent_all
from apps.tenants.api.base import TenantView
from apps.tenants.permissions import Permission

_EXAMPLE = {
    "name": "Spring sale",
    "template": {"name": "offer", "language": "en"},
    "variables": {"1": {"field": "name", "fallback": "there"}},
    "audience": {"labels": ["customers"]},
}


class CampaignFilter(django_filters.FilterSet):
    status = django_filters.ChoiceFilter(choices=Campaign.Status.choices)
    q = django_filters.CharFilter(
        method="search", max_length=200, label="Part of a name, or an id."
    )

    def search(self, campaigns: QuerySet[Campaign], name: str, words: str) -> QuerySet[Campaign]:
        return campaigns.filter(has_words("name", words) | id_matches(words))


class CampaignView(TenantView):
    queryset = Campaign.objects.all()
    serializer_class = CampaignSerializer
    to_change = Permission.CAMPAIGNS

    def validated(self, *args: Any, **options: Any) -> Any:
        with timezone.override(self.tenant.zone):
            return super().validated(*args, **options)

    def answer(self, campaign: Campaign, status: int = 200) -> Response:
        return Response(serializers.represent_campaigns([campaign])[0], status=status)

    def control(self, action: Callable[..., Campaign], id: UUID, **options: Any) -> Response:
        return self.answer(
            action(tenant_id=self.tenant.id, id=id, actor=self.actor, now=timezone.now(), **options)
        )


class Campaigns(CampaignView):
    filterset_class = CampaignFilter

    @extend_schema(responses=CampaignSerializer(many=True))
    def get(self, request: Request) -> Response:
        """List campaigns, newest first."""
        page = self.paginate_queryset(self.filter_queryset(self.get_queryset()))
        return self.get_paginated_response(serializers.represent_campaigns(page or []))

    @extend_schema(
        request=NewCampaignSerializer,
        responses={201: CampaignSerializer},
        examples=[OpenApiExample("To a label", _EXAMPLE, request_only=True)],
    )
    def post(self, request: Request) -> Response:
        """Create a campaign, as a draft."""
        fields = self.validated(NewCampaignSerializer)
        campaign = drafts.create_campaign(tenant_id=self.tenant.id, now=timezone.now(), **fields)
        return self.answer(campaign, status=201)


class OneCampaign(CampaignView):
    def get(self, request: Request, id: UUID) -> Response:
        """Read a campaign, with its progress and cost so far."""
        return self.answer(self.get_object())

    @extend_schema(request=NewCampaignSerializer)
    def patch(self, request: Request, id: UUID) -> Response:
        """Change a draft. A new audience, template or variable supersedes its quotation.

        After the launch, `scheduled_at` alone can be changed, until the campaign starts.
        """
        fields = self.validated(NewCampaignSerializer, partial=True)
        if fields.keys() == {"scheduled_at"} and not self.get_object().is_draft:
            return self.control(controls.reschedule, id, **fields)
        return self.answer(
            drafts.change_campaign(tenant_id=self.tenant.id, id=id, now=timezone.now(), **fields)
        )

    def delete(self, request: Request, id: UUID) -> Response:
        """Delete a draft."""
        drafts.delete_campaign(tenant_id=self.tenant.id, id=id, now=timezone.now())
        return Response(status=204)


class Preview(CampaignView):
    @extend_schema(responses=serializers.CampaignPreviewsSerializer)
    def get(self, request: Request, id: UUID) -> Response:
        """See the message as its first three recipients will."""
        previews = drafts.preview_campaign(self.get_object(), now=timezone.now())
        return Response(serializers.CampaignPreviewsSerializer({"results": previews}).data)


class TestSend(CampaignView):
    @extend_schema(request=serializers.CampaignTestSerializer, responses={202: MessageSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Send the first recipient's message to somebody else. It is charged like any message."""
        campaign, to = self.get_object(), self.validated(serializers.CampaignTestSerializer)["to"]
        outcome = drafts.send_test(campaign, to=str(to), now=timezone.now())
        if outcome.refusal:
            return error_response(outcome.refusal)
        return Response(represent_all([outcome.message])[0], status=202)  # type: ignore[list-item]


class Quote(CampaignView):
    @extend_schema(
        request=serializers.QuoteSerializer, responses={201: serializers.QuotationSerializer}
    )
    def post(self, request: Request, id: UUID) -> Response:
        """Issue a quotation for a draft, in place of any earlier one."""
        options = self.validated(serializers.QuoteSerializer)
        quotation = quoting.quote_campaign(
            tenant_id=self.tenant.id, id=id, now=timezone.now(), **options
        )
        return Response(serializers.QuotationSerializer(quotation).data, status=201)


class Launch(CampaignView):
    @extend_schema(request=serializers.LaunchSerializer)
    def post(self, request: Request, id: UUID) -> Response:
        """Launch a draft on its valid quotation, or else on a new one. Twice launches once."""
        return self.control(controls.launch, id, **self.validated(serializers.LaunchSerializer))


class Pause(CampaignView):
    @extend_schema(request=None)
    def post(self, request: Request, id: UUID) -> Response:
        """Pause a campaign. Its queued messages wait, and keep their holds."""
        return self.control(controls.pause, id)


class Resume(CampaignView):
    @extend_schema(request=None)
    def post(self, request: Request, id: UUID) -> Response:
        """Resume a paused campaign."""
        return self.control(controls.resume, id)


class Cancel(CampaignView):
    @extend_schema(request=None)
    def post(self, request: Request, id: UUID) -> Response:
        """Cancel a campaign, and release the holds of its messages that have not left."""
        return self.control(controls.cancel, id)


class Retry(CampaignView):
    @extend_schema(request=None)
    def post(self, request: Request, id: UUID) -> Response:
        """Send again to those whose message failed in a way that is safe to retry."""
        return self.control(controls.retry, id)
