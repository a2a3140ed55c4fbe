from django.urls import path

from apps.events.api import alerts, webhooks

api_patterns = [
    path("alerts", alerts.Alerts.as_view()),
    path("alerts/<uuid:id>/dismiss", alerts.AlertDismissal.as_view()),
    path("event-types", webhooks.EventTypes.as_view()),
    path("webhook-endpoints", webhooks.Endpoints.as_view()),
    path("webhook-endpoints/<uuid:id>", webhooks.EndpointDetail.as_view()),
    path("webhook-endpoints/<uuid:id>/rotate-secret", webhooks.SecretRotation.as_view()),
    path("webhook-endpoints/<uuid:id>/test", webhooks.EndpointTest.as_view()),
    path("webhook-endpoints/<uuid:id>/replay", webhooks.EndpointReplay.as_view()),
    path("webhook-deliveries", webhooks.Deliveries.as_view()),
    path("webhook-deliveries/<uuid:id>", webhooks.DeliveryDetail.as_view()),
    path("webhook-deliveries/<uuid:id>/replay", webhooks.DeliveryReplay.as_view()),
]
