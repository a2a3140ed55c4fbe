import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import apps.core.fields
import apps.core.ids
import apps.tenants.models.tenants


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="MetaApp",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=apps.core.ids.new_id,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "meta_id",
                    models.CharField(
                        max_length=64,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[A-Za-z0-9_-]+\\Z",
                                "Copy the id as Meta shows it, without spaces or punctuation.",
                            )
                        ],
                        verbose_name="app id",
                    ),
                ),
                ("app_secret", apps.core.fields.EncryptedTextField()),
                ("verify_token", apps.core.fields.EncryptedTextField()),
                (
                    "signup_config_id",
                    models.CharField(
                        blank=True,
                        max_length=64,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[A-Za-z0-9_-]+\\Z",
                                "Copy the id as Meta shows it, without spaces or punctuation.",
                            )
                        ],
                        verbose_name="Embedded Signup configuration id",
                    ),
                ),
            ],
            options={
                "verbose_name": "Meta app",
                "verbose_name_plural": "Meta apps",
            },
        ),
        migrations.CreateModel(
            name="Portfolio",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=apps.core.ids.new_id,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "meta_id",
                    models.CharField(max_length=72, unique=True, verbose_name="portfolio id"),
                ),
                ("name", models.CharField(blank=True, max_length=200, verbose_name="name")),
                (
                    "messaging_limit",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="People a rolling day. Empty: unlimited or not reported.",
                        null=True,
                        verbose_name="messaging limit",
                    ),
                ),
                (
                    "limit_reported_at",
                    models.DateTimeField(
                        editable=False, null=True, verbose_name="limit reported at"
                    ),
                ),
            ],
            options={
                "verbose_name": "portfolio",
                "verbose_name_plural": "portfolios",
            },
        ),
        migrations.CreateModel(
            name="Number",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=apps.core.ids.new_id,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "pause_reason",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("token", "Token expired"),
                            ("permission", "Permission missing"),
                            ("payment", "Payment problem"),
                            ("locked", "Locked by Meta"),
                            ("restricted", "Restricted by Meta"),
                            ("unregistered", "Not registered"),
                            ("removed", "Removed at Meta"),
                            ("disconnected", "Disconnected"),
                            ("switched_off", "Switched off by staff"),
                        ],
                        max_length=16,
                        verbose_name="pause reason",
                    ),
                ),
                ("pause_changed_at", models.DateTimeField(editable=False, null=True)),
                (
                    "meta_id",
                    models.CharField(max_length=64, unique=True, verbose_name="phone number id"),
                ),
                (
                    "display_phone_number",
                    models.CharField(
                        blank=True, max_length=32, verbose_name="display phone number"
                    ),
                ),
                (
                    "verified_name",
                    models.CharField(blank=True, max_length=200, verbose_name="verified name"),
                ),
                (
                    "status",
                    models.CharField(blank=True, max_length=32, verbose_name="status at Meta"),
                ),
                (
                    "quality_rating",
                    models.CharField(
                        default="UNKNOWN", max_length=16, verbose_name="quality rating"
                    ),
                ),
                (
                    "coexistence",
                    models.BooleanField(
                        default=False, verbose_name="also in the WhatsApp Business app"
                    ),
                ),
                (
                    "throughput",
                    models.PositiveIntegerField(
                        default=80,
                        help_text="Messages a second, as Meta reports it.",
                        verbose_name="throughput",
                    ),
                ),
                (
                    "throughput_override",
                    models.PositiveIntegerField(
                        blank=True,
                        help_text="Messages a second, used instead of Meta's figure.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(10000),
                        ],
                        verbose_name="throughput override",
                    ),
                ),
                (
                    "tenant",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.tenant",
                        verbose_name="tenant",
                    ),
                ),
            ],
            options={
                "verbose_name": "number",
                "verbose_name_plural": "numbers",
            },
        ),
        migrations.CreateModel(
            name="Media",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=apps.core.ids.new_id,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "source",
                    models.CharField(
                        choices=[("upload", "Uploaded"), ("inbound", "Received")],
                        max_length=16,
                        verbose_name="source",
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Downloading"),
                            ("ready", "Ready"),
                            ("failed", "Failed"),
                        ],
                        max_length=16,
                        verbose_name="status",
                    ),
                ),
                ("mime_type", models.CharField(max_length=128, verbose_name="type")),
                ("filename", apps.core.fields.EncryptedTextField(default="")),
                ("size", models.PositiveIntegerField(default=0, verbose_name="bytes")),
                ("sha256", models.CharField(blank=True, max_length=64)),
                ("path", models.CharField(blank=True, max_length=200)),
                ("file_key", apps.core.fields.EncryptedField(default=b"")),
                ("meta_id", models.CharField(blank=True, max_length=64, verbose_name="id at Meta")),
                ("attempts", models.PositiveSmallIntegerField(default=0, verbose_name="attempts")),
                ("due_at", models.DateTimeField(null=True, verbose_name="due at")),
                ("failure", models.CharField(blank=True, max_length=500, verbose_name="failure")),
                (
                    "tenant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
                (
                    "number",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="whatsapp.number",
                        verbose_name="number",
                    ),
                ),
            ],
            options={
                "verbose_name": "file",
                "verbose_name_plural": "media",
            },
        ),
        migrations.CreateModel(
            name="Waba",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=apps.core.ids.new_id,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                (
                    "pause_reason",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("token", "Token expired"),
                            ("permission", "Permission missing"),
                            ("payment", "Payment problem"),
                            ("locked", "Locked by Meta"),
                            ("restricted", "Restricted by Meta"),
                            ("unregistered", "Not registered"),
                            ("removed", "Removed at Meta"),
                            ("disconnected", "Disconnected"),
                            ("switched_off", "Switched off by staff"),
                        ],
                        max_length=16,
                        verbose_name="pause reason",
                    ),
                ),
                ("pause_changed_at", models.DateTimeField(editable=False, null=True)),
                (
                    "meta_id",
                    models.CharField(
                        max_length=64,
                        unique=True,
                        validators=[
                            django.core.validators.RegexValidator(
                                "\\A[A-Za-z0-9_-]+\\Z",
                                "Copy the id as Meta shows it, without spaces or punctuation.",
                            )
                        ],
                        verbose_name="WABA id",
                    ),
                ),
                ("access_token", apps.core.fields.EncryptedTextField()),
                (
                    "token_expires_at",
                    models.DateTimeField(blank=True, null=True, verbose_name="token expires at"),
                ),
                ("name", models.CharField(blank=True, max_length=200, verbose_name="name")),
                (
                    "time_zone",
                    models.CharField(
                        default="UTC",
                        max_length=64,
                        validators=[apps.tenants.models.tenants.validate_time_zone],
                        verbose_name="time zone",
                    ),
                ),
                ("meta_time_zone_id", models.CharField(blank=True, editable=False, max_length=64)),
                ("currency", models.CharField(blank=True, max_length=3, verbose_name="currency")),
                (
                    "meta_billed_to",
                    models.CharField(
                        choices=[("platform", "The platform"), ("tenant", "The tenant")],
                        default="platform",
                        max_length=16,
                        verbose_name="Meta bills",
                    ),
                ),
                (
                    "checked_at",
                    models.DateTimeField(editable=False, null=True, verbose_name="checked at"),
                ),
                (
                    "check_due_at",
                    models.DateTimeField(
                        db_index=True, default=django.utils.timezone.now, editable=False
                    ),
                ),
                ("templates_synced_at", models.DateTimeField(editable=False, null=True)),
                (
                    "app",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="wabas",
                        to="whatsapp.metaapp",
                        verbose_name="app",
                    ),
                ),
                (
                    "portfolio",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="wabas",
                        to="whatsapp.portfolio",
                        verbose_name="portfolio",
                    ),
                ),
                (
                    "tenant",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.tenant",
                        verbose_name="tenant",
                    ),
                ),
            ],
            options={
                "verbose_name": "WABA",
                "verbose_name_plural": "WABAs",
            },
        ),
        migrations.CreateModel(
            name="Template",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=apps.core.ids.new_id,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                (
                    "created_at",
                    models.DateTimeField(default=django.utils.timezone.now, editable=False),
                ),
                ("name", models.CharField(max_length=512, verbose_name="name")),
                ("meta_name", models.CharField(max_length=512, verbose_name="name at Meta")),
                ("meta_id", models.CharField(blank=True, max_length=64, verbose_name="id at Meta")),
                ("language", models.CharField(max_length=16, verbose_name="language")),
                (
                    "category",
                    models.CharField(
                        choices=[
                            ("MARKETING", "Marketing"),
                            ("UTILITY", "Utility"),
                            ("AUTHENTICATION", "Authentication"),
                        ],
                        max_length=32,
                        verbose_name="category",
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("DRAFT", "Draft"),
                            ("PENDING", "In review"),
                            ("APPROVED", "Approved"),
                            ("REJECTED", "Rejected"),
                            ("PAUSED", "Paused"),
                            ("DISABLED", "Disabled"),
                            ("IN_APPEAL", "In appeal"),
                            ("ARCHIVED", "Archived"),
                            ("LIMIT_EXCEEDED", "Over the limit"),
                            ("PENDING_DELETION", "Being deleted"),
                            ("DELETED", "Deleted"),
                        ],
                        default="DRAFT",
                        max_length=32,
                        verbose_name="status",
                    ),
                ),
                (
                    "status_reason",
                    models.CharField(blank=True, max_length=1000, verbose_name="status reason"),
                ),
                (
                    "quality",
                    models.CharField(default="UNKNOWN", max_length=16, verbose_name="quality"),
                ),
                (
                    "next_category",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("MARKETING", "Marketing"),
                            ("UTILITY", "Utility"),
                            ("AUTHENTICATION", "Authentication"),
                        ],
                        max_length=32,
                        verbose_name="next category",
                    ),
                ),
                ("components", models.JSONField(default=list, verbose_name="components")),
                (
                    "parameter_format",
                    models.CharField(
                        choices=[("POSITIONAL", "Numbered"), ("NAMED", "Named")],
                        default="POSITIONAL",
                        max_length=16,
                        verbose_name="parameter format",
                    ),
                ),
                (
                    "ttl_seconds",
                    models.PositiveIntegerField(
                        blank=True, null=True, verbose_name="time to live in seconds"
                    ),
                ),
                ("status_at", models.DateTimeField(editable=False, null=True)),
                ("quality_at", models.DateTimeField(editable=False, null=True)),
                ("category_at", models.DateTimeField(editable=False, null=True)),
                (
                    "sample",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="whatsapp.media",
                    ),
                ),
                (
                    "tenant",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.tenant",
                        verbose_name="tenant",
                    ),
                ),
                (
                    "waba",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="templates",
                        to="whatsapp.waba",
                        verbose_name="WABA",
                    ),
                ),
            ],
            options={
                "verbose_name": "template",
                "verbose_name_plural": "templates",
            },
        ),
        migrations.AddField(
            model_name="number",
            name="waba",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT,
                related_name="numbers",
                to="whatsapp.waba",
                verbose_name="WABA",
            ),
        ),
        migrations.CreateModel(
            name="MediaCopy",
            fields=[
                (
                    "id",
                    models.UUIDField(
                        default=apps.core.ids.new_id,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("meta_id", models.CharField(max_length=64)),
                ("expires_at", models.DateTimeField()),
                (
                    "media",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="copies",
                        to="whatsapp.media",
                    ),
                ),
                (
                    "tenant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
                (
                    "number",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="whatsapp.number",
                    ),
                ),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("media", "number"), name="one_copy_per_number")
                ],
            },
        ),
        migrations.AddIndex(
            model_name="media",
            index=models.Index(fields=["tenant", "id"], name="media_by_tenant"),
        ),
        migrations.AddIndex(
            model_name="media",
            index=models.Index(
                condition=models.Q(("status", "pending")),
                fields=["due_at"],
                name="media_to_download",
            ),
        ),
        migrations.AddConstraint(
            model_name="media",
            constraint=models.UniqueConstraint(
                condition=models.Q(("meta_id", ""), _negated=True),
                fields=("tenant", "meta_id"),
                name="one_media_per_attachment",
            ),
        ),
        migrations.AddConstraint(
            model_name="waba",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("tenant__isnull", False), ("meta_billed_to", "platform"), _connector="OR"
                ),
                name="platform_pays_for_shared_waba",
                violation_error_message="Meta bills the platform for a shared WABA.",
            ),
        ),
        migrations.AddIndex(
            model_name="template",
            index=models.Index(fields=["tenant", "name"], name="template_by_name"),
        ),
        migrations.AddConstraint(
            model_name="template",
            constraint=models.UniqueConstraint(
                fields=("waba", "meta_name", "language"), name="one_template_per_name_at_meta"
            ),
        ),
        migrations.AddConstraint(
            model_name="template",
            constraint=models.UniqueConstraint(
                condition=models.Q(("waba__isnull", True)),
                fields=("tenant", "name", "language"),
                name="one_draft_per_name",
            ),
        ),
    ]
