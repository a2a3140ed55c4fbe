from django.urls import include, path, re_path, register_converter
from django.urls.converters import StringConverter

from apps.gateway.views import base, media, messages, nodes, templates


class VersionConverter(StringConverter):
    regex = r"v[0-9]{1,4}(?:\.[0-9]{1,4})?"


register_converter(VersionConverter, "graph_version")

_graph = [
    path("upload:<str:session_id>", media.SampleContent.as_view()),
    path("<slug:id>", nodes.Node.as_view()),
    path("<slug:phone_number_id>/messages", messages.Messages.as_view()),
    path("<slug:phone_number_id>/media", media.Upload.as_view()),
    path("<slug:media_id>/content", media.Content.as_view(), name="gateway-media-content"),
    path("<slug:waba_id>/message_templates", templates.Templates.as_view()),
    path("<slug:waba_id>/phone_numbers", nodes.PhoneNumbers.as_view()),
    path("<slug:app_id>/uploads", media.SampleSession.as_view()),
]

site_patterns = [
    path("graph/<graph_version:version>/", include(_graph)),
    re_path(r"^graph/", base.unknown_path),
]
