"""The baseline views: the product's server, settings and database pool, without its middleware."""

import os

import django
from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from django.db import connection, models
from django.http import HttpRequest, HttpResponse
from django.urls import path
from rest_framework.request import Request
from rest_framework.response import Response

from config.startup import collect_garbage_rarely

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
django.setup()
settings.MIDDLEWARE = []
settings.ROOT_URLCONF = __name__
application = WSGIHandler()
collect_garbage_rarely()

from rest_framework.views import APIView  # noqa: E402 (it needs the apps loaded)


class Account(models.Model):
    balance = models.DecimalField(max_digits=18, decimal_places=6)

    class Meta:
        app_label = "bare"


class Note(models.Model):
    account_id = models.BigIntegerField(null=True)
    body = models.TextField()

    class Meta:
        app_label = "bare"


def webhook(request: HttpRequest, app_id: str) -> HttpResponse:
    with connection.cursor() as cursor:
        cursor.execute("INSERT INTO bare_note (body) VALUES (%s)", [request.body.decode()])
    return HttpResponse("OK")


class Messages(APIView):
    def post(self, request: Request) -> Response:
        account = Account.objects.get(id=1)
        note = Note.objects.create(account_id=account.id, body=str(request.data))
        return Response({"id": note.id}, status=202)


urlpatterns = [path("webhooks/meta/<app_id>", webhook), path("api/v1/messages", Messages.as_view())]
