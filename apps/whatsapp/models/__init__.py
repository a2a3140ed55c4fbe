from apps.whatsapp.models.accounts import MetaApp, Number, Pause, Portfolio, Waba
from apps.whatsapp.models.media import Media, MediaCopy
from apps.whatsapp.models.templates import Template, TemplateVersion

__all__ = [
    "Media",
    "MediaCopy",
    "MetaApp",
    "Number",
    "Pause",
    "Portfolio",
    "Template",
    "TemplateVersion",
    "Waba",
]
