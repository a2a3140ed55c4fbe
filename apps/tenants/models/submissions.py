from django.db import models

from apps.core.fields import EncryptedTextField
from apps.core.models import TimestampedModel


class FormSubmission(TimestampedModel):
    """The last time that a form did its work. Its id is a hash of the user and the `form_id`."""

    # A keyed hash of the URL and the values that were sent.
    digest = models.CharField(max_length=64)
    # Where a repeat is sent, and what it is told. A URL may hold a search for a person.
    next_url = EncryptedTextField()
    message = models.TextField(blank=True)

    class Meta:
        indexes = [models.Index(fields=["created_at"], name="submission_age")]

    def __str__(self) -> str:
        return f"Form submission {self.id}"
