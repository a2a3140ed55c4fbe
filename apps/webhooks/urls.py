from django.urls import path

from apps.webhooks import views

site_patterns = [path("webhooks/meta/<str:app_id>", views.meta_webhook, name="webhooks-meta")]
