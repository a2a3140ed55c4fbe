"""Two of django-prometheus's metrics. Its own middleware updates over a dozen per request."""

import time
from http import HTTPMethod

from django.http import HttpRequest, HttpResponse
from django_prometheus.middleware import Metrics

from apps.core.metrics.registry import REGISTRY
from apps.core.middleware import View

RESPONSES = Metrics.get_instance().responses_by_status_view_method
LATENCY = Metrics.get_instance().requests_latency_by_view_method
REGISTRY.register(RESPONSES)
REGISTRY.register(LATENCY)

_METHODS = frozenset(HTTPMethod)


def measure_requests(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        started = time.perf_counter()
        response = get_response(request)
        view = request.resolver_match.view_name if request.resolver_match else "none"
        method = request.method if request.method in _METHODS else "other"
        RESPONSES.labels(response.status_code, view, method).inc()
        LATENCY.labels(view, method).observe(time.perf_counter() - started)
        return response

    return middleware
