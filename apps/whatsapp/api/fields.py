from typing import Any

from django.core.validators import RegexValidator
from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from apps.whatsapp.models.accounts import META_ID_LENGTH, validate_meta_id

MAX_SECRET_LENGTH = 2048

validate_token = RegexValidator(r"\A[!-~]+\Z", _("Paste it whole, without spaces or line breaks."))
validate_pin = RegexValidator(r"\A[0-9]{6}\Z", _("Use six digits."))


class MetaIdField(serializers.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=META_ID_LENGTH, **kwargs)
        self.validators.append(validate_meta_id)


class SecretField(serializers.CharField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=MAX_SECRET_LENGTH, write_only=True, **kwargs)


class TokenField(SecretField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.validators.append(validate_token)
