from django.db.models import QuerySet
from django_filters import rest_framework as filters
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tenants.api.base import TenantView
from apps.whatsapp.models import Template
from apps.whatsapp.templates import lookup


class TemplateSerializer(serializers.ModelSerializer):
    waba_id = serializers.CharField(source="waba.meta_id", allow_null=True)

    class Meta:
        model = Template
        fields = ["id", "name", "language", "category", "status", "waba_id", "components"]


class TemplateFilter(filters.FilterSet):
    name = filters.CharFilter()


class Templates(mixins.ListModelMixin, TenantView):
    queryset = Template.objects.none()
    serializer_class = TemplateSerializer
    filterset_class = TemplateFilter

    def get_queryset(self) -> QuerySet[Template]:
        return lookup.templates_of(self.tenant.id).select_related("waba")

    def get(self, request: Request) -> Response:
        """List templates."""
        return self.list(request)
