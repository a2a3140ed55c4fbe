from django.db import models
from django.db.models.functions import Lower
from django.utils.translation import gettext_lazy as _

from apps.core.fields import EncryptedJSONField
from apps.core.models import TimestampedModel
from apps.tenants.models import TenantModel

MAX_GROUP_NAME_LENGTH = 100
# Reserved, since a campaign's variable could not tell these from custom fields of the same name.
BUILT_IN_FIELDS = ("name", "phone", "user_id")


class Named(TenantModel, TimestampedModel):
    """Has a name that is unique within its tenant, whatever the letter case."""

    # How many of them a tenant may have.
    limit = 1000

    name = models.CharField(max_length=MAX_GROUP_NAME_LENGTH)

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint("tenant", Lower("name"), name="%(class)s_name")]

    def __str__(self) -> str:
        return self.name


class Label(Named):
    class Color(models.TextChoices):
        BLUE = "blue", _("Blue")
        GREEN = "green", _("Green")
        AMBER = "amber", _("Amber")
        RED = "red", _("Red")
        PURPLE = "purple", _("Purple")
        TEAL = "teal", _("Teal")
        PINK = "pink", _("Pink")
        GREY = "grey", _("Grey")

    color = models.CharField(max_length=16, choices=Color, default=Color.BLUE)


class ContactList(Named):
    """A fixed set of contacts, chosen by hand or by an import."""

    class Meta(Named.Meta):
        verbose_name = "list"


class CustomField(Named):
    """Its name is a key of `Contact.fields`."""

    limit = 100


class SavedAudience(Named):
    """A named audience description, evaluated each time that it is used."""

    # Encrypted, because its search text may be a person's name or number.
    description = EncryptedJSONField()
