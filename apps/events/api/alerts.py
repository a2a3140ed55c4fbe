from uuid import UUID

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.events import alerts
from apps.events.filters import AlertFilter
from apps.events.models import Alert
from apps.tenants.api.base import TenantView


class AlertSerializer(serializers.ModelSerializer):
    url = serializers.CharField(allow_blank=True, help_text="Where to act on it. May be empty.")
    data = serializers.DictField()  # type: ignore[assignment]

    class Meta:
        model = Alert
        fields = [
            *("id", "kind", "status", "severity", "title", "body", "url", "data"),
            *("created_at", "cleared_at", "dismissed_at"),
        ]


@extend_schema(tags=["Alerts"])
class Alerts(mixins.ListModelMixin, TenantView):
    queryset = Alert.objects.none()
    serializer_class = AlertSerializer
    filterset_class = AlertFilter

    def get_queryset(self) -> QuerySet[Alert]:
        return alerts.readable_alerts(self.tenant.id, self.caller.permissions)

    def get(self, request: Request) -> Response:
        """List alerts, newest first."""
        return self.list(request)


@extend_schema(tags=["Alerts"])
class AlertDismissal(TenantView):
    serializer_class = AlertSerializer

    @extend_schema(request=None)
    def post(self, request: Request, id: UUID) -> Response:
        """Hide an alert's banner from everybody in the company."""
        alert = alerts.dismiss_for_everyone(tenant_id=self.tenant.id, id=id, now=timezone.now())
        return Response(AlertSerializer(alert).data)
