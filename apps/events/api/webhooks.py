from uuid import UUID

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import mixins
from rest_framework.request import Request
from rest_framework.response import Response

from apps.events import catalogue, endpoints
from apps.events.api.serializers import (
    EventTypeListSerializer,
    ReplayCountSerializer,
    SecretRotationSerializer,
    WebhookDeliverySerializer,
    WebhookEndpointSerializer,
    WebhookEndpointWithSecretSerializer,
)
from apps.events.filters import DeliveryFilter
from apps.events.models import Delivery, Endpoint
from apps.tenants.api.base import TenantView
from apps.tenants.permissions import Permission


@extend_schema(tags=["Webhooks"])
class WebhookView(TenantView):
    # An endpoint's URL may hold a token, and the log repeats it.
    to_read = Permission.ADMINISTER


class Endpoints(mixins.ListModelMixin, WebhookView):
    serializer_class = WebhookEndpointSerializer
    filter_backends = []

    def get_queryset(self) -> QuerySet[Endpoint]:
        return endpoints.endpoints_of(self.tenant.id)

    def get(self, request: Request) -> Response:
        """List webhook endpoints."""
        return self.list(request)

    @extend_schema(responses={201: WebhookEndpointWithSecretSerializer})
    def post(self, request: Request) -> Response:
        """Add an endpoint. The answer holds its secret, this once."""
        fields = self.validated(WebhookEndpointSerializer)
        endpoint = endpoints.create_endpoint(tenant_id=self.tenant.id, actor=self.actor, **fields)
        return Response(WebhookEndpointWithSecretSerializer(endpoint).data, status=201)


class EndpointDetail(WebhookView):
    serializer_class = WebhookEndpointSerializer

    def get(self, request: Request, id: UUID) -> Response:
        """Read an endpoint."""
        endpoint = endpoints.find_endpoint(tenant_id=self.tenant.id, id=id)
        return Response(WebhookEndpointSerializer(endpoint).data)

    def patch(self, request: Request, id: UUID) -> Response:
        """Change, disable or enable an endpoint. Its format is fixed."""
        fields = self.validated(WebhookEndpointSerializer, partial=True)
        endpoint = endpoints.change_endpoint(
            tenant_id=self.tenant.id, id=id, actor=self.actor, **fields
        )
        return Response(WebhookEndpointSerializer(endpoint).data)

    def delete(self, request: Request, id: UUID) -> Response:
        """Delete an endpoint."""
        endpoints.delete_endpoint(
            tenant_id=self.tenant.id, id=id, actor=self.actor, now=timezone.now()
        )
        return Response(status=204)


class SecretRotation(WebhookView):
    @extend_schema(request=SecretRotationSerializer, responses=WebhookEndpointWithSecretSerializer)
    def post(self, request: Request, id: UUID) -> Response:
        """Make a new secret. The present one goes on signing for the overlap."""
        fields = self.validated(SecretRotationSerializer)
        endpoint = endpoints.rotate_secret(
            tenant_id=self.tenant.id, id=id, actor=self.actor, now=timezone.now(), **fields
        )
        return Response(WebhookEndpointWithSecretSerializer(endpoint).data)


class EndpointTest(WebhookView):
    serializer_class = WebhookDeliverySerializer

    @extend_schema(request=None, responses={202: WebhookDeliverySerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Send the endpoint a `webhook.test` event."""
        delivery = endpoints.send_test_event(tenant_id=self.tenant.id, id=id, now=timezone.now())
        return Response(self.get_serializer(delivery).data, status=202)


class EndpointReplay(WebhookView):
    @extend_schema(request=None, responses={202: ReplayCountSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Send all the endpoint's dead deliveries again."""
        count = endpoints.replay_dead(tenant_id=self.tenant.id, id=id, now=timezone.now())
        return Response({"replayed": count}, status=202)


class Deliveries(mixins.ListModelMixin, WebhookView):
    queryset = Delivery.objects.none()
    serializer_class = WebhookDeliverySerializer
    filterset_class = DeliveryFilter

    def get_queryset(self) -> QuerySet[Delivery]:
        return endpoints.deliveries_of(self.tenant.id)

    def get(self, request: Request) -> Response:
        """List deliveries, newest first."""
        return self.list(request)


class DeliveryDetail(WebhookView):
    serializer_class = WebhookDeliverySerializer

    def get(self, request: Request, id: UUID) -> Response:
        """Read a delivery, with each request and response."""
        delivery = endpoints.find_delivery(tenant_id=self.tenant.id, id=id)
        return Response(self.get_serializer(delivery).data)


class DeliveryReplay(WebhookView):
    serializer_class = WebhookDeliverySerializer

    def idempotency_namespace(self) -> str:
        # A stored response may contain a message, which a key without `read` must not replay.
        may_read = Permission.READ in self.caller.permissions
        return super().idempotency_namespace() + ("" if may_read else ":without-content")

    @extend_schema(request=None, responses={202: WebhookDeliverySerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Send a delivery again now, under the same event id."""
        delivery = endpoints.replay_delivery(tenant_id=self.tenant.id, id=id, now=timezone.now())
        return Response(self.get_serializer(delivery).data, status=202)


class EventTypes(WebhookView):
    to_read = Permission.READ
    serializer_class = EventTypeListSerializer

    @extend_schema(operation_id="event_types_list")
    def get(self, request: Request) -> Response:
        """List the event types that an endpoint can subscribe to, all on one page."""
        types = catalogue.EVENT_TYPES.items()
        results = [{"type": name, "description": text} for name, text in types]
        return Response({"results": results, "next": None})
