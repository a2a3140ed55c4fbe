from typing import Any
from uuid import UUID

from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.contacts import audiences, groups
from apps.contacts.api.contacts import ContactsView, CountSerializer
from apps.contacts.api.fields import AudienceField
from apps.contacts.filters import AudienceSerializer
from apps.contacts.models import ContactList, CustomField, Label, SavedAudience


class LabelSerializer(serializers.ModelSerializer):
    class Meta:
        model = Label
        fields = ["id", "name", "color", "created_at"]


class ContactListSerializer(serializers.ModelSerializer):
    class Meta:
        model = ContactList
        fields = ["id", "name", "created_at"]


class CustomFieldSerializer(serializers.ModelSerializer):
    class Meta:
        model = CustomField
        fields = ["id", "name", "created_at"]


class SavedAudienceSerializer(serializers.ModelSerializer):
    description = AudienceField()

    class Meta:
        model = SavedAudience
        fields = ["id", "name", "description", "created_at"]


class GroupView(ContactsView):
    serializer_class: Any

    def save(self, group: Any = None) -> Any:
        model = self.serializer_class.Meta.model
        values = self.validated(self.serializer_class, partial=group is not None)
        if model is SavedAudience:
            group = audiences.save_audience(tenant_id=self.tenant.id, audience=group, **values)
        elif group is None:
            group = groups.create_group(model, tenant_id=self.tenant.id, **values)
        else:
            group = groups.change_group(group, **values)
        return self.serializer_class(group).data


class Groups(mixins.ListModelMixin, GroupView):
    def get(self, request: Request) -> Response:
        return self.list(request)

    def post(self, request: Request) -> Response:
        return Response(self.save(), status=201)


class OneGroup(mixins.RetrieveModelMixin, GroupView):
    def get(self, request: Request, id: UUID) -> Response:
        return self.retrieve(request)

    def patch(self, request: Request, id: UUID) -> Response:
        return Response(self.save(self.get_object()))

    def delete(self, request: Request, id: UUID) -> Response:
        groups.delete_group(self.get_object(), actor=self.actor)
        return Response(status=204)


def views_for(serializer: Any) -> tuple[Any, Any]:
    """The list view and the detail view for one kind of group."""
    model = serializer.Meta.model
    kind, kinds = model._meta.verbose_name, model._meta.verbose_name_plural
    attributes = {"queryset": model.objects.all(), "serializer_class": serializer}
    many = extend_schema_view(
        get=extend_schema(description=f"List {kinds}.", responses=serializer(many=True)),
        post=extend_schema(description=f"Create a {kind}.", responses={201: serializer}),
    )(type(f"{model.__name__}s", (Groups,), attributes))
    one = extend_schema_view(
        get=extend_schema(description=f"Get a {kind}."),
        patch=extend_schema(description=f"Change a {kind}."),
        delete=extend_schema(description=f"Delete a {kind}. No contact is deleted with it."),
    )(type(f"One{model.__name__}", (OneGroup,), attributes))
    return many, one


Labels, OneLabel = views_for(LabelSerializer)
Lists, OneList = views_for(ContactListSerializer)
CustomFields, OneCustomField = views_for(CustomFieldSerializer)
Audiences, OneAudience = views_for(SavedAudienceSerializer)


class AudienceCount(ContactsView):
    to_change = ContactsView.to_read

    @extend_schema(request=AudienceSerializer, responses=CountSerializer)
    def post(self, request: Request) -> Response:
        """Count the contacts that a description stands for."""
        contacts = audiences.find_contacts(
            tenant_id=self.tenant.id, description=request.data, field="body"
        )
        return Response({"contacts": contacts.count()})
