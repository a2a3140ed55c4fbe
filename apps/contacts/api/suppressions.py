from uuid import UUID

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.contacts import editing, keywords, listing, suppression
from apps.contacts.api.contacts import ContactsView
from apps.contacts.api.fields import AddressField
from apps.contacts.models import Keywords, Suppression


class SuppressionSerializer(serializers.ModelSerializer):
    contact_id = serializers.UUIDField(allow_null=True, help_text="Null once it is deleted.")
    reason = serializers.CharField(source="get_source_display")

    class Meta:
        model = Suppression
        fields = ["id", "contact_id", "source", "reason", "marketing_only", "at", "until"]


class NewSuppressionSerializer(serializers.Serializer):
    address = AddressField(help_text="A phone number or user id.")
    marketing_only = serializers.BooleanField(default=False)


class KeywordsSerializer(serializers.ModelSerializer):
    class Meta:
        model = Keywords
        fields = ["stop", "start"]


class Suppressions(ContactsView):
    queryset = Suppression.objects.none()
    serializer_class = SuppressionSerializer

    def in_force(self, address: str = "") -> QuerySet[Suppression]:
        return listing.suppressions_of(
            tenant_id=self.tenant.id, now=timezone.now(), address=address
        )

    @extend_schema(
        parameters=[OpenApiParameter("q", description="A whole phone number or user id.")],
        responses=SuppressionSerializer(many=True),
    )
    def get(self, request: Request) -> Response:
        """List the suppressions in force."""
        page = self.paginate_queryset(self.in_force(request.query_params.get("q", "")))
        return self.get_paginated_response(SuppressionSerializer(page, many=True).data)

    @extend_schema(request=NewSuppressionSerializer, responses={201: SuppressionSerializer})
    def post(self, request: Request) -> Response:
        """Stop messages to a person."""
        body = self.validated(NewSuppressionSerializer)
        rule = editing.suppress_by_hand(tenant_id=self.tenant.id, actor=self.actor, **body)
        return Response(SuppressionSerializer(self.in_force().get(id=rule.id)).data, status=201)


class OneSuppression(ContactsView):
    serializer_class = SuppressionSerializer

    def delete(self, request: Request, id: UUID) -> Response:
        """Lift a suppression that was made by hand."""
        rules = suppression.in_force(tenant_id=self.tenant.id, now=timezone.now())
        rule = get_object_or_404(rules, id=id)
        editing.lift_by_hand(tenant_id=self.tenant.id, rule=rule, actor=self.actor)
        return Response(status=204)


class KeywordSettings(ContactsView):
    serializer_class = KeywordsSerializer
    pagination_class = None

    def get(self, request: Request) -> Response:
        """Get the stop and start words."""
        return Response(KeywordsSerializer(keywords.keywords_of(tenant_id=self.tenant.id)).data)

    def put(self, request: Request) -> Response:
        """Replace the stop and start words."""
        body = self.validated(KeywordsSerializer)
        words = keywords.set_keywords(tenant_id=self.tenant.id, actor=self.actor, **body)
        return Response(KeywordsSerializer(words).data)
