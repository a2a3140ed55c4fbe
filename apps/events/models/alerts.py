from django.conf import settings
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from apps.core.fields import EncryptedJSONField
from apps.core.models import Access, TimestampedModel
from apps.tenants.models import Tenant
from apps.tenants.pages import company_link


class Alert(TimestampedModel):
    """Something that a tenant, or staff, should know."""

    class Status(models.TextChoices):
        ACTIVE = "active", _("Active")
        CLEARED = "cleared", _("Cleared")
        NEWS = "news", _("News")

    class Severity(models.TextChoices):
        INFO = "info", _("Information")
        WARNING = "warning", _("Warning")
        CRITICAL = "critical", _("Critical")

    access = Access.TENANT

    # `tenant` reads the alert (null: staff). `about` is the tenant concerned, and gets no access.
    tenant = models.ForeignKey(Tenant, models.PROTECT, null=True, blank=True, related_name="+")
    about = models.ForeignKey(
        Tenant, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("about")
    )
    kind = models.TextField(_("kind"))
    # A digest of the reader, the tenant concerned, the kind and the key.
    cause = models.UUIDField()
    status = models.CharField(_("status"), max_length=16, choices=Status)
    severity = models.CharField(
        _("severity"), max_length=16, choices=Severity, default=Severity.INFO
    )
    title = models.CharField(_("title"), max_length=200)
    body = models.TextField(_("body"))
    link = models.TextField(blank=True)
    data = EncryptedJSONField(default=dict)
    cleared_at = models.DateTimeField(_("cleared at"), null=True, blank=True)
    # A user hides the banner for themselves; the API hides it for the whole company.
    dismissed_by = ArrayField(models.UUIDField(), default=list, blank=True)
    dismissed_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = _("alert")
        verbose_name_plural = _("alerts")
        constraints = [
            models.UniqueConstraint(
                fields=["cause"], condition=Q(status="active"), name="one_active_alert_per_cause"
            )
        ]
        indexes = [
            models.Index(fields=["tenant"], condition=Q(status="active"), name="alert_active")
        ]

    def __str__(self) -> str:
        return self.title

    @property
    def tone(self) -> str:
        return {"warning": "warn", "critical": "bad"}.get(self.severity, "info")

    @property
    def href(self) -> str:
        """The link, naming the company if it leads to the dashboard."""
        if self.tenant_id and self.link.startswith("/"):
            return company_link(self.link, self.tenant_id)
        return self.link

    @property
    def url(self) -> str:
        return settings.SITE_URL + self.href if self.link.startswith("/") else self.link


class Email(TimestampedModel):
    """An email on its way to one person: an alert, or one with its own subject and body."""

    class Status(models.TextChoices):
        PENDING = "pending", _("Pending")
        SENT = "sent", _("Sent")
        FAILED = "failed", _("Failed")

    alert = models.ForeignKey(
        Alert, models.CASCADE, null=True, related_name="emails", verbose_name=_("alert")
    )
    # Its subject and body. They may hold a secret link, so they are removed once it is sent.
    content = EncryptedJSONField(null=True, editable=False)
    # Tenants take turns at the mail server. Null for staff, and for signing in.
    tenant_id = models.UUIDField(null=True, editable=False)
    # The row that it is about, such as an invitation.
    about_id = models.UUIDField(null=True, editable=False)
    recipient = models.EmailField(_("recipient"))
    status = models.CharField(_("status"), max_length=16, choices=Status, default=Status.PENDING)
    attempts = models.PositiveSmallIntegerField(_("attempts"), default=0)
    due_at = models.DateTimeField(_("due at"), null=True, blank=True)
    error = models.TextField(_("last error"), blank=True)

    class Meta:
        verbose_name = _("email")
        verbose_name_plural = _("emails")
        indexes = [
            models.Index(fields=["due_at"], condition=Q(status="pending"), name="email_due"),
            models.Index(
                fields=["about_id"], condition=Q(about_id__isnull=False), name="email_about"
            ),
        ]

    def __str__(self) -> str:
        return f"Email to {self.recipient}"
