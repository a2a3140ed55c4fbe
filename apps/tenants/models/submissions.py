from django.db import models

from apps.core.fields import EncryptedTextField
from apps.core.models import TimestampedModel


class FormSubmission(TimestampedModel):
    """A form's last successful submission. `id` is a hash of the user and the `form_id`."""

    # A keyed hash of the URL and the values that were sent.
    digest = models.CharField(max_length=64)
    # The redirect and message for a resubmission. Encrypted, as a URL may contain personal data.
    next_url = EncryptedTextField()
    message = models.TextField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["created_at"], name="submission_age")]

    def __str__(self) -> str:
        return f"Form submission {self.id}"
