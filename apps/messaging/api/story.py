from uuid import UUID

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core.api.errors import error_response
from apps.messaging.accepting.accept import Outcome
from apps.messaging.api.messages import MessageView
from apps.messaging.api.serializers import MessageSerializer
from apps.messaging.contents import contents_of
from apps.messaging.inbox import sending, story
from apps.messaging.models import Source
from apps.messaging.telling.representation import represent_all
from apps.pricing.prices import explain_price


class WaitSerializer(serializers.Serializer):
    reason = serializers.CharField()
    until = serializers.DateTimeField(allow_null=True)


class AttemptSerializer(serializers.Serializer):
    attempt = serializers.IntegerField()
    at = serializers.DateTimeField()
    duration_ms = serializers.IntegerField()
    request = serializers.JSONField(allow_null=True, help_text="Null once the content is deleted.")
    http_status = serializers.IntegerField(allow_null=True, help_text="Null if no answer came.")
    response = serializers.JSONField(allow_null=True)


class MessageDetailsSerializer(serializers.Serializer):
    waiting_for = WaitSerializer(many=True)
    attempts = AttemptSerializer(many=True)
    price = serializers.DictField(
        child=serializers.CharField(), help_text="How the charge was computed, in words."
    )


def accepted(outcome: Outcome) -> Response:
    """A refusal is returned, not raised, so that its `blocked` message stays in the log."""
    if outcome.refusal:
        return error_response(outcome.refusal)
    assert outcome.message
    return Response(represent_all([outcome.message])[0], status=202)


class Details(MessageView):
    @extend_schema(responses=MessageDetailsSerializer)
    def get(self, request: Request, id: UUID) -> Response:
        """Read what a message waits for, its requests to Meta, and how it was priced."""
        message = self.get_object()
        details = {
            "waiting_for": story.waits_of(message, now=timezone.now()),
            "attempts": story.exchanges_of(message, contents_of([id]).get(id, {})),
            "price": dict(explain_price(message.price_basis)),
        }
        return Response(MessageDetailsSerializer(details).data)


class Resend(MessageView):
    @extend_schema(request=None, responses={202: MessageSerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Send a copy of a message that certainly did not arrive. Repeating this sends no more."""
        return accepted(
            sending.resend(
                tenant=self.tenant, message=self.get_object(), source=Source.API, now=timezone.now()
            )
        )
