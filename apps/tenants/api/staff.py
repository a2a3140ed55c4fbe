from uuid import UUID

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tenants import keys, opening
from apps.tenants.api.base import StaffView
from apps.tenants.models import ApiKey, Tenant


class TenantSerializer(serializers.ModelSerializer):
    class Meta:
        model = Tenant
        fields = ["id", "name", "plan", "time_zone", "suspended_at", "created_at"]
        read_only_fields = ["suspended_at"]


class NewKeySerializer(serializers.ModelSerializer):
    key = serializers.CharField(read_only=True, help_text="Shown this once.")

    class Meta:
        model = ApiKey
        fields = ["id", "name", "key", "prefix", "scopes", "expires_at", "created_at"]
        read_only_fields = ["prefix"]
        extra_kwargs = {"scopes": {"required": False, "max_length": 3}}


class Tenants(mixins.ListModelMixin, StaffView):
    queryset = Tenant.objects.all()
    serializer_class = TenantSerializer

    def get(self, request: Request) -> Response:
        """List tenants."""
        return self.list(request)

    @extend_schema(responses={201: TenantSerializer})
    def post(self, request: Request) -> Response:
        """Open a tenant, with an empty pool."""
        tenant = opening.open_tenant(actor=self.actor, **self.validated(TenantSerializer))
        return Response(TenantSerializer(tenant).data, status=201)


class TenantKeys(StaffView):
    serializer_class = NewKeySerializer

    @extend_schema(responses={201: NewKeySerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Create an API key for a tenant."""
        tenant = get_object_or_404(Tenant, id=id)
        fields = self.validated(NewKeySerializer)
        key, secret = keys.create_key(tenant_id=tenant.id, actor=self.actor, **fields)
        return Response({**NewKeySerializer(key).data, "key": secret}, status=201)
