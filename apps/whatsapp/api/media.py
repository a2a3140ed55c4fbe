from typing import Any
from uuid import UUID

from django.db.models import QuerySet
from django.http import FileResponse
from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tenants.api.base import TenantView
from apps.tenants.permissions import Permission
from apps.whatsapp.media import file_response, library, uses
from apps.whatsapp.models import Media


class MediaSerializer(serializers.ModelSerializer):
    filename = serializers.CharField()
    url = serializers.SerializerMethodField(help_text="Its content. It needs your API key too.")
    used_by = serializers.SerializerMethodField(help_text="What deleting it would affect.")

    class Meta:
        model = Media
        fields = [
            "id",
            "source",
            "status",
            "failure",
            "mime_type",
            "filename",
            "size",
            "sha256",
            "url",
            "used_by",
            "created_at",
        ]
        read_only_fields = fields

    def get_url(self, media: Media) -> str:
        path = reverse("api:media-content", args=[media.id])
        return self.context["request"].build_absolute_uri(path)

    def get_used_by(self, media: Media) -> list[str]:
        return self.context["uses"][media.id]


class NewMediaSerializer(serializers.Serializer):
    file = serializers.FileField()
    type = serializers.CharField(
        required=False, max_length=128, help_text="Its MIME type. Default: the file's own."
    )


class MediaView(TenantView):
    queryset = Media.objects.none()
    serializer_class = MediaSerializer
    to_change = Permission.SEND

    def get_serializer(self, instance: Any = None, **options: Any) -> Any:
        serializer = super().get_serializer(instance, **options)
        if instance:
            files = instance if options.get("many") else [instance]
            serializer.context["uses"] = uses.uses_of(files, tenant_id=self.tenant.id)
        return serializer

    def find(self, id: UUID) -> Media:
        return library.get_media(tenant_id=self.tenant.id, id=id)


class MediaList(mixins.ListModelMixin, MediaView):
    calls_outside = ("post",)
    parser_classes = [MultiPartParser]
    filterset_fields = ["source", "status"]

    def get_queryset(self) -> QuerySet[Media]:
        return library.media_of(self.tenant.id)

    def get(self, request: Request) -> Response:
        """List uploaded and received files."""
        return self.list(request)

    @extend_schema(request=NewMediaSerializer, responses={201: MediaSerializer})
    def post(self, request: Request) -> Response:
        """Upload a file. Its id works in messages from any of your numbers."""
        fields = self.validated(NewMediaSerializer)
        media = library.store_upload(
            tenant_id=self.tenant.id, file=fields["file"], mime_type=fields.get("type", "")
        )
        return Response(self.get_serializer(media).data, status=201)


class OneMedia(MediaView):
    def get(self, request: Request, id: UUID) -> Response:
        """Read a file's details."""
        return Response(self.get_serializer(self.find(id)).data)

    def delete(self, request: Request, id: UUID) -> Response:
        """Delete a file, even one that is in use. Read its `used_by` first."""
        uses.delete_file(tenant_id=self.tenant.id, media=self.find(id), actor=self.actor)
        return Response(status=204)


class MediaContent(MediaView):
    calls_outside = ("get",)

    @extend_schema(responses={(200, "*/*"): OpenApiTypes.BINARY})
    def get(self, request: Request, id: UUID) -> FileResponse:
        """Download a file."""
        return file_response(self.find(id))
