import logging

from django.core.exceptions import RequestDataTooBig
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from apps.webhooks import intake, metrics

logger = logging.getLogger(__name__)


@csrf_exempt
@require_http_methods(["GET", "POST"])
def meta_webhook(request: HttpRequest, app_id: str) -> HttpResponse:
    try:
        return _verify(request, app_id) if request.method == "GET" else _receive(request, app_id)
    except (OperationalError, InterfaceError) as error:
        logger.error("A webhook could not be stored, so Meta will post it again: %s", error)
        return _plain("The database is unavailable. Try again.", status=503)


def _verify(request: HttpRequest, app_id: str) -> HttpResponse:
    app = intake.find_app(app_id)
    token, mode = request.GET.get("hub.verify_token", ""), request.GET.get("hub.mode")
    if app and mode == "subscribe" and intake.token_matches(app, token):
        return _plain(request.GET.get("hub.challenge", ""))
    return _plain("The app id or the verify token is wrong.", status=403)


def _receive(request: HttpRequest, app_id: str) -> HttpResponse:
    try:
        if len(body := request.body) > intake.MAX_BODY_BYTES:
            raise RequestDataTooBig
    except RequestDataTooBig:
        return _plain(f"The body is over {intake.MAX_BODY_BYTES // 2**20} MB.", status=413)
    signature = request.META.get("HTTP_X_HUB_SIGNATURE_256", "")
    if intake.store_if_signed(meta_id=app_id, body=body, signature=signature):
        return _plain("OK")
    metrics.SIGNATURE_FAILURES.inc()
    logger.warning("A webhook for app %r had a wrong signature.", app_id[:64])
    return _plain("The app id or the signature is wrong.", status=403)


def _plain(text: str, *, status: int = 200) -> HttpResponse:
    return HttpResponse(text, content_type="text/plain; charset=utf-8", status=status)
