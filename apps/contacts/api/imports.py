from typing import Any
from uuid import UUID

from django.http import StreamingHttpResponse
from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import mixins, serializers
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.contacts.api.contacts import CSV_FILE, ContactsView
from apps.contacts.filters import name_field
from apps.contacts.imports import jobs, rejected_file
from apps.contacts.imports.encodings import ENCODINGS
from apps.contacts.imports.sheets import MAX_COLUMNS
from apps.contacts.models import Import

MAX_ERRORS_SHOWN = 1000
# Allowance for the multipart form around the file.
_FORM_BYTES = 2**16


class RowErrorSerializer(serializers.Serializer):
    row = serializers.IntegerField(allow_null=True, help_text="Null if it is about the whole file.")
    message = serializers.CharField()


class ImportSummarySerializer(serializers.ModelSerializer):
    list = serializers.CharField(source="list_name")
    percent = serializers.IntegerField()

    class Meta:
        model = Import
        fields = [
            "id",
            "status",
            "file_name",
            "default_country",
            "label",
            "list",
            "total_rows",
            "percent",
            "created",
            "updated",
            "rejected",
            "created_at",
            "finished_at",
        ]


class ImportSerializer(ImportSummarySerializer):
    headings = serializers.ListField(child=serializers.CharField(allow_blank=True))
    columns = serializers.ListField(child=serializers.CharField())
    warnings = serializers.SerializerMethodField(help_text="What is left out, or has to be chosen.")

    class Meta(ImportSummarySerializer.Meta):
        fields = [
            *ImportSummarySerializer.Meta.fields,
            "encoding",
            "headings",
            "columns",
            "warnings",
        ]

    def get_fields(self) -> dict[str, Any]:
        # A serializer cannot declare a field called `errors`.
        return super().get_fields() | {"errors": serializers.SerializerMethodField()}

    def get_warnings(self, job: Import) -> list[str]:
        return job.warnings or []

    @extend_schema_field(RowErrorSerializer(many=True))
    def get_errors(self, job: Import) -> list[Any]:
        whole = [{"row": None, "message": job.failure}] if job.failure else []
        return [*whole, *job.rejected_rows.values("row", "message")[:MAX_ERRORS_SHOWN]]


class ImportOptionsSerializer(serializers.Serializer):
    default_country = serializers.CharField(
        max_length=8, required=False, allow_blank=True, help_text="Such as IN or GB."
    )
    label: Any = name_field(required=False, allow_blank=True, help_text="Given to every contact.")
    list = name_field(source="list_name", required=False, allow_blank=True)


class UploadSerializer(ImportOptionsSerializer):
    file = serializers.FileField(
        allow_empty_file=True, help_text="CSV, TSV, XLSX, XLS, ODS or vCard."
    )
    encoding = serializers.ChoiceField(list(ENCODINGS), required=False)
    phone_column = name_field(required=False, help_text="Its heading, or its number from 1.")
    review = serializers.BooleanField(default=False, help_text="Wait as a draft until started.")


class ImportStartSerializer(ImportOptionsSerializer):
    columns = serializers.ListField(
        source="roles",
        child=serializers.CharField(max_length=120),
        max_length=MAX_COLUMNS + 1,
        required=False,
    )


class UploadParser(MultiPartParser):
    def parse(self, stream: Any, media_type: Any = None, parser_context: Any = None) -> Any:
        """Refuses an oversized body before reading any of it."""
        length = parser_context["request"].META.get("CONTENT_LENGTH", "")
        jobs.check_size(int(length) - _FORM_BYTES if length.isdecimal() else 0)
        return super().parse(stream, media_type, parser_context)


class ImportView(ContactsView):
    queryset = Import.objects.all()
    serializer_class: Any = ImportSerializer


class Imports(mixins.ListModelMixin, ImportView):
    calls_outside = ("post",)
    serializer_class = ImportSummarySerializer
    parser_classes = [UploadParser]
    filterset_fields = ["status"]

    def get(self, request: Request) -> Response:
        """List imports."""
        return self.list(request)

    @extend_schema(request=UploadSerializer, responses={202: ImportSerializer})
    def post(self, request: Request) -> Response:
        """Import a file of contacts."""
        form = self.validated(UploadSerializer)
        job = jobs.receive_file(tenant_id=self.tenant.id, actor=self.actor, **form)
        return Response(ImportSerializer(job).data, status=202)


class OneImport(mixins.RetrieveModelMixin, ImportView):
    def get(self, request: Request, id: UUID) -> Response:
        """Get an import's progress, and its first 1,000 errors."""
        return self.retrieve(request)


class ImportStart(ImportView):
    calls_outside = ("post",)

    @extend_schema(request=ImportStartSerializer, responses={202: ImportSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Start an import that is awaiting review."""
        job = self.get_object()
        job = jobs.start_import(job=job, actor=self.actor, **self.validated(ImportStartSerializer))
        return Response(ImportSerializer(job).data, status=202)


class ImportCancellation(ImportView):
    @extend_schema(request=None)
    def post(self, request: Request, id: UUID) -> Response:
        """Stop an import. The rows imported so far stay."""
        job = jobs.cancel_import(job=self.get_object(), now=timezone.now())
        return Response(ImportSerializer(job).data)


class RejectedRows(ImportView):
    @extend_schema(responses=CSV_FILE)
    def get(self, request: Request, id: UUID) -> StreamingHttpResponse:
        """Download the rejected rows, each with its cause."""
        return rejected_file.export_rejected(self.get_object())
