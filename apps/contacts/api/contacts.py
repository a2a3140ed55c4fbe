from rest_framework import mixins, serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.contacts.models import Contact, Label
from apps.tenants.api.base import TenantView


class ContactSerializer(serializers.ModelSerializer):
    phone = serializers.CharField(allow_null=True)
    labels = serializers.SerializerMethodField()

    class Meta:
        model = Contact
        fields = ["id", "phone", "name", "labels"]

    def get_labels(self, contact: Contact) -> list[str]:
        return sorted(label.name for label in Label.objects.filter(id__in=contact.label_ids))


class Contacts(mixins.ListModelMixin, TenantView):
    queryset = Contact.objects.all()
    serializer_class = ContactSerializer

    def get(self, request: Request) -> Response:
        """List contacts."""
        return self.list(request)
