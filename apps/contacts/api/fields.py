from collections.abc import Callable
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.contacts.addresses import parse_user_id
from apps.contacts.filters import AudienceSerializer
from apps.contacts.recipients import read_address, read_phone


class ParsedField(serializers.CharField):
    parse: Callable[[str], Any]

    def to_internal_value(self, data: Any) -> Any:
        try:
            return type(self).parse(super().to_internal_value(data))
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None


class PhoneField(ParsedField):
    parse = staticmethod(read_phone)


class UserIdField(ParsedField):
    parse = staticmethod(parse_user_id)


class AddressField(ParsedField):
    """A phone number or a user id."""

    parse = staticmethod(read_address)


@extend_schema_field(AudienceSerializer)
class AudienceField(serializers.JSONField):
    """Passed on as it came, for `check_audience`."""
