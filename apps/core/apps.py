from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class CoreConfig(AppConfig):
    name = "apps.core"

    def ready(self) -> None:
        from apps.core import deprecated

        deprecated.install()
        autodiscover_modules("checks", "receivers", "metrics")
