from functools import cache

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.renderers import OpenApiJsonRenderer

from apps.tenants.pages import PageRequest, tenant_page


@require_safe
def openapi(request: HttpRequest) -> HttpResponse:
    """Public, because code generators send no key and the schema contains no tenant data."""
    return HttpResponse(_schema(), content_type="application/json")


@cache
def _schema() -> bytes:
    return OpenApiJsonRenderer().render(
        SchemaGenerator().get_schema(public=True), renderer_context={}
    )


@tenant_page()
def docs(request: PageRequest) -> HttpResponse:
    return render(request, "tenants/api_docs.html")
