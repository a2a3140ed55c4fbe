"""The dashboard, the admin and their static files."""

from config.settings.environment import bundled

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [bundled("templates")],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "apps.tenants.pages.context",
            ],
            "builtins": [
                "django.templatetags.i18n",
                "apps.core.templatetags.charts",
                "apps.core.templatetags.components",
                "apps.core.templatetags.formats",
            ],
        },
    }
]
FORM_RENDERER = "apps.core.forms.Renderer"

STATIC_URL = "/static/"
STATICFILES_DIRS = [bundled("static")]
# Served straight from the packages, so that there is no collectstatic step.
WHITENOISE_USE_FINDERS = True

UNFOLD = {"SITE_TITLE": "Franker", "SITE_HEADER": "Franker"}
