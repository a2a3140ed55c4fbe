from django.urls import reverse
from rest_framework.request import Request
from rest_framework.response import Response

from apps.gateway import nodes, reading, schema
from apps.gateway.views.base import SUCCESS, GraphView
from apps.gateway.views.templates import TemplateView
from apps.tenants.permissions import Permission
from apps.whatsapp.media.inbound import await_download
from apps.whatsapp.media.serving import require_ready
from apps.whatsapp.media.uses import delete_file
from apps.whatsapp.models import Media, Number, Template, Waba


class Node(TemplateView):
    """Graph gives every kind of object the same path, so the id decides what is meant."""

    calls_outside = ("get", "post")

    def permission_for(self, method: str) -> Permission:
        return Permission.SEND if method == "DELETE" else super().permission_for(method)

    @schema.READ_NODE
    def get(self, request: Request, version: str, id: str) -> Response:
        """Read a number, an account, a template, or a file's details and `url`."""
        match node := self.nodes.any(id):
            case Number():
                shown = nodes.show_number(node)
            case Waba():
                shown = nodes.show_waba(node)
            case Template():
                shown = nodes.show_template(node)
            case Media():
                media = require_ready(await_download(node))
                path = reverse("gateway-media-content", args=[version, media.graph_id])
                shown = nodes.show_media(media, url=request.build_absolute_uri(path))
        return Response(reading.with_fields(request, shown))

    @schema.EDIT_TEMPLATE
    def post(self, request: Request, version: str, id: str) -> Response:
        """Change a template. Meta reviews it again."""
        return self.edit(self.nodes.template(id))

    @schema.DELETE_MEDIA
    def delete(self, request: Request, version: str, id: str) -> Response:
        """Delete a file."""
        delete_file(tenant_id=self.tenant.id, media=self.nodes.media(id), actor=self.actor)
        return Response(SUCCESS)


class PhoneNumbers(GraphView):
    @schema.LIST_NUMBERS
    def get(self, request: Request, version: str, waba_id: str) -> Response:
        """List an account's numbers."""
        numbers = self.nodes.numbers.filter(waba=self.nodes.waba(waba_id))
        return Response(reading.page(request, numbers, nodes.show_number))
