from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core.errors import NotFound
from apps.messaging.limits import usage
from apps.messaging.limits.quotas import change_quota
from apps.messaging.models import Quota
from apps.messaging.models.limits import DAY_SECONDS
from apps.tenants.api.base import StaffView, TenantView


class QuotaSerializer(serializers.Serializer):
    tenant = serializers.UUIDField(source="quota.tenant_id")
    tier = serializers.IntegerField(source="quota.tier")
    custom_limit = serializers.IntegerField(source="quota.custom_limit", allow_null=True)
    limit = serializers.IntegerField(source="quota.limit", allow_null=True, help_text="Null: none.")
    window_seconds = serializers.IntegerField(source="quota.window_seconds")
    used = serializers.IntegerField()
    remaining = serializers.IntegerField(allow_null=True)
    resets_at = serializers.DateTimeField()


class NumberLimitsSerializer(serializers.Serializer):
    phone_number_id = serializers.CharField(source="number.meta_id")
    shared = serializers.BooleanField(source="number.shared")
    can_send = serializers.BooleanField(source="number.can_send")
    throughput = serializers.IntegerField(source="number.rate", help_text="Messages a second.")
    messaging_limit = serializers.IntegerField(allow_null=True, help_text="People in 24 hours.")
    messaging_limit_used = serializers.IntegerField(
        source="reached", allow_null=True, help_text="Null on a shared number, or without a limit."
    )
    breaker_open = serializers.BooleanField()


class LimitsSerializer(serializers.Serializer):
    quota = QuotaSerializer()
    numbers = NumberLimitsSerializer(many=True)


class QuotaTermsSerializer(serializers.Serializer):
    tenant = serializers.UUIDField()
    tier = serializers.IntegerField(min_value=1, max_value=len(Quota.Tier))
    custom_limit = serializers.IntegerField(
        default=None,
        allow_null=True,
        help_text="Used instead of the tier's limit.",
        **usage.CUSTOM_LIMIT_BOUNDS,
    )
    window_seconds = serializers.IntegerField(default=DAY_SECONDS, **usage.WINDOW_BOUNDS)


class Limits(TenantView):
    serializer_class = LimitsSerializer

    def get(self, request: Request) -> Response:
        """Read your quota and each number's limits, with how much of them is used."""
        asked: dict[str, Any] = {"tenant_id": self.tenant.id, "now": timezone.now()}
        limits = {"quota": usage.quota_use(**asked), "numbers": usage.number_use(**asked)}
        return Response(LimitsSerializer(limits).data)


class QuotaTier(StaffView):
    @extend_schema(request=QuotaTermsSerializer, responses=QuotaSerializer)
    def post(self, request: Request) -> Response:
        """Set a tenant's quota, at once. A tier alone clears a custom limit and window."""
        terms, now = self.validated(QuotaTermsSerializer), timezone.now()
        tenant_id = terms.pop("tenant")
        if not Quota.objects.filter(tenant_id=tenant_id).exists():
            raise NotFound(_("No tenant has this id."))
        quota = change_quota(tenant_id=tenant_id, actor=self.actor, now=now, **terms)
        return Response(QuotaSerializer(usage.QuotaUse.of(quota, now=now)).data)
