from uuid import UUID

from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.tenants import invitations, team
from apps.tenants.api.base import TenantView
from apps.tenants.filters import MemberFilter
from apps.tenants.models import Invitation, Membership
from apps.tenants.permissions import Permission


class MemberSerializer(serializers.ModelSerializer):
    user_id = serializers.UUIDField(read_only=True)
    email = serializers.EmailField(source="user.email", read_only=True)
    name = serializers.CharField(source="user.name", read_only=True)

    class Meta:
        model = Membership
        fields = ["id", "user_id", "email", "name", "role", "created_at"]


class InvitationSerializer(serializers.ModelSerializer):
    class Meta:
        model = Invitation
        fields = ["id", "email", "role", "invited_by", "expires_at", "created_at"]
        read_only_fields = ["invited_by", "expires_at"]


class MemberView(TenantView):
    queryset = Membership.objects.select_related("user")
    serializer_class = MemberSerializer


class Members(mixins.ListModelMixin, MemberView):
    filterset_class = MemberFilter

    def get(self, request: Request) -> Response:
        """List the team."""
        return self.list(request)


class Member(mixins.RetrieveModelMixin, MemberView):
    def get(self, request: Request, id: UUID) -> Response:
        """Read a member of the team."""
        return self.retrieve(request)

    def patch(self, request: Request, id: UUID) -> Response:
        """Change a member's role. The last owner stays one."""
        member = self.get_object()
        member = team.change_role(
            tenant_id=self.tenant.id,
            id=id,
            role=self.validated(MemberSerializer, partial=True).get("role", member.role),
            actor=self.actor,
            max_permissions=self.caller.permissions,
        )
        return Response(MemberSerializer(member).data)

    def delete(self, request: Request, id: UUID) -> Response:
        """Remove a member, unless they are the last owner. An alert names the keys they made."""
        team.remove_member(tenant_id=self.tenant.id, id=id, actor=self.actor)
        return Response(status=204)


class InvitationView(TenantView):
    to_read = Permission.ADMINISTER
    queryset = Invitation.objects.all()
    serializer_class = InvitationSerializer


class Invitations(mixins.ListModelMixin, InvitationView):
    def get(self, request: Request) -> Response:
        """List invitations that have not been accepted."""
        return self.list(request)

    @extend_schema(responses={201: InvitationSerializer})
    def post(self, request: Request) -> Response:
        """Email an invitation. It replaces an earlier one to the same address."""
        invitation = invitations.invite(
            tenant=self.tenant,
            actor=self.actor,
            max_permissions=self.caller.permissions,
            now=timezone.now(),
            **self.validated(InvitationSerializer),
        )
        return Response(InvitationSerializer(invitation).data, status=201)


class OneInvitation(InvitationView):
    def delete(self, request: Request, id: UUID) -> Response:
        """Withdraw an invitation."""
        invitations.withdraw(invitation=self.get_object(), actor=self.actor)
        return Response(status=204)
