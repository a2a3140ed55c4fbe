from uuid import UUID

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins
from rest_framework.request import Request
from rest_framework.response import Response

from apps.reports.api.serializers import StatementSerializer
from apps.reports.models import Statement
from apps.reports.statement_pdf import statement_file
from apps.reports.statements import get_statement, statements_of
from apps.tenants.api.base import TenantView
from apps.tenants.permissions import Permission


class Statements(mixins.ListModelMixin, TenantView):
    queryset = Statement.objects.none()
    serializer_class = StatementSerializer

    def get(self, request: Request) -> Response:
        """List your statements, newest first."""
        self.queryset = statements_of(self.tenant.id)
        return self.list(request)


class OneStatement(TenantView):
    serializer_class = StatementSerializer

    def get(self, request: Request, id: UUID) -> Response:
        """Read a statement."""
        return Response(StatementSerializer(get_statement(tenant_id=self.tenant.id, id=id)).data)


class StatementPdf(TenantView):
    to_read = Permission.EXPORT_BILLING

    @extend_schema(responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    def get(self, request: Request, id: UUID) -> HttpResponse:
        """Download a statement as a PDF."""
        return statement_file(get_statement(tenant_id=self.tenant.id, id=id))
