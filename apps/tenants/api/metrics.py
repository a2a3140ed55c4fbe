import hmac

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from apps.core.api.errors import advice_headers, as_refusal
from apps.core.errors import Forbidden
from apps.core.metrics.scraping import scrape
from apps.tenants.api.authentication import authenticate


@csrf_exempt
@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    try:
        if not _has_metrics_token(request) and authenticate(request).tenant is not None:
            raise Forbidden(_("Metrics need a staff API key or METRICS_TOKEN."))
    except Exception as error:
        refusal = as_refusal(error)
        headers = advice_headers(error, refusal)
        return JsonResponse({"error": refusal.as_dict()}, status=refusal.status, headers=headers)
    return HttpResponse(scrape(now=timezone.now()), content_type=CONTENT_TYPE_PLAIN_0_0_4)


def _has_metrics_token(request: HttpRequest) -> bool:
    """Unlike a staff key, METRICS_TOKEN grants nothing else and works while PostgreSQL is down."""
    given = request.META.get("HTTP_AUTHORIZATION", "").encode(errors="replace")
    expected = f"Bearer {settings.METRICS_TOKEN}".encode()
    return bool(settings.METRICS_TOKEN) and hmac.compare_digest(given, expected)
