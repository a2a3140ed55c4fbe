from datetime import datetime
from uuid import UUID

from django.utils import timezone
from django.utils.translation import gettext as _
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tenants import keys
from apps.tenants.api.base import TenantView
from apps.tenants.filters import KEY_STATUSES, KeyFilter
from apps.tenants.models import ApiKey
from apps.tenants.permissions import Permission


class KeySerializer(serializers.ModelSerializer):
    status = serializers.ChoiceField(KEY_STATUSES, read_only=True)
    created_by = serializers.UUIDField(
        source="created_by_id",
        read_only=True,
        allow_null=True,
        help_text="The user who made it, or made the key that did. Null if it came from staff.",
    )

    class Meta:
        model = ApiKey
        fields = [
            "id",
            "name",
            "prefix",
            "scopes",
            "status",
            "expires_at",
            "last_used_at",
            "revoked_at",
            "rolled_at",
            "created_by",
            "created_at",
        ]
        read_only_fields = ["prefix", "last_used_at", "revoked_at", "rolled_at"]
        extra_kwargs = {"scopes": {"required": False, "min_length": 1, "max_length": 3}}

    def validate_expires_at(self, moment: datetime | None) -> datetime | None:
        if moment and not 0 < (moment - timezone.now()).total_seconds() < 100 * 365 * 86400:
            raise serializers.ValidationError(_("Use a time within the next 100 years, or null."))
        return moment


class NewKeySerializer(KeySerializer):
    key = serializers.CharField(read_only=True, help_text="Shown this once.")

    class Meta(KeySerializer.Meta):
        fields = [*KeySerializer.Meta.fields, "key"]


class RollSerializer(serializers.Serializer):
    grace_hours = serializers.IntegerField(
        min_value=0, max_value=168, default=0, help_text="How long the old key still works."
    )


def new_key_response(key: ApiKey, secret: str) -> Response:
    return Response({**KeySerializer(key).data, "key": secret}, status=201)


class KeyView(TenantView):
    to_read = to_change = Permission.KEYS
    queryset = ApiKey.objects.all()
    serializer_class = KeySerializer

    def idempotency_namespace(self) -> str:
        # The stored response contains a secret, so never replay it to a caller with fewer scopes.
        return f"{sorted(self.caller.permissions)}:{self.tenant.id}"


class Keys(mixins.ListModelMixin, KeyView):
    filterset_class = KeyFilter

    def get(self, request: Request) -> Response:
        """List API keys."""
        return self.list(request)

    @extend_schema(responses={201: NewKeySerializer})
    def post(self, request: Request) -> Response:
        """Create an API key with the caller's scopes, or fewer."""
        created = keys.create_key(
            tenant_id=self.tenant.id,
            actor=self.actor,
            max_permissions=self.caller.permissions,
            **self.validated(KeySerializer),
        )
        return new_key_response(*created)


class Key(mixins.RetrieveModelMixin, KeyView):
    def get(self, request: Request, id: UUID) -> Response:
        """Read an API key, without its secret."""
        return self.retrieve(request)

    def delete(self, request: Request, id: UUID) -> Response:
        """Revoke an API key, at once and for good."""
        keys.revoke_key(key=self.get_object(), actor=self.actor, now=timezone.now())
        return Response(status=204)


class KeyRoll(KeyView):
    @extend_schema(request=RollSerializer, responses={201: NewKeySerializer})
    def post(self, request: Request, id: UUID) -> Response:
        """Replace an API key with one of the same name, scopes and expiry. A key rolls once."""
        successor = keys.roll_key(
            key=self.get_object(),
            actor=self.actor,
            max_permissions=self.caller.permissions,
            now=timezone.now(),
            **self.validated(RollSerializer),
        )
        return new_key_response(*successor)
