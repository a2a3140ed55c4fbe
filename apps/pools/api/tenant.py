from django.utils import timezone
from rest_framework.request import Request
from rest_framework.response import Response

from apps.pools.api.serializers import BalanceSerializer
from apps.pools.selectors import get_pool
from apps.tenants.api.base import TenantView


class Balance(TenantView):
    serializer_class = BalanceSerializer

    def get(self, request: Request) -> Response:
        """Read your balance, which all your WABAs share."""
        pool = get_pool(tenant_id=self.tenant.id, now=timezone.now())
        return Response(BalanceSerializer(pool).data)
