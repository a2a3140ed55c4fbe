from decimal import Decimal

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import apps.core.fields
import apps.core.ids
import apps.core.money
import apps.messaging.models.limits
from apps.core.partitions import CreatePartitionedModel


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("tenants", "0001_initial"),
        ("whatsapp", "0001_initial"),
    ]

    operations = [
        CreatePartitionedModel(
            name="Attempt",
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
                ("tenant_id", models.UUIDField()),
                ("message_id", models.UUIDField(db_index=True)),
                ("position", models.IntegerField()),
                ("duration_ms", models.IntegerField()),
                ("http_status", models.SmallIntegerField(null=True)),
                ("response", apps.core.fields.EncryptedField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Backoff",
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
                ("until", models.DateTimeField()),
            ],
            options={
                "abstract": False,
            },
        ),
        CreatePartitionedModel(
            name="MessageContent",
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
                ("tenant_id", models.UUIDField()),
                ("data", apps.core.fields.EncryptedJSONField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Pace",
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
                ("key", models.TextField(unique=True)),
                ("clear_at", models.FloatField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Wamid",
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
                ("tenant_id", models.UUIDField()),
                ("message_id", models.UUIDField(db_index=True)),
                ("attempt", models.IntegerField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Embargo",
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
                ("waba_id", models.UUIDField()),
                ("subject", models.CharField(max_length=36)),
                ("code", models.IntegerField()),
                ("strikes", models.IntegerField(default=0)),
                ("until", models.DateTimeField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("waba_id", "subject"), name="one_embargo")
                ],
            },
        ),
        migrations.CreateModel(
            name="QueueEntry",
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
                ("tenant_id", models.UUIDField()),
                ("number_id", models.UUIDField()),
                ("person_key", models.UUIDField()),
                ("priority", models.SmallIntegerField()),
                ("ready_at", models.DateTimeField()),
                ("due_at", models.DateTimeField(null=True)),
            ],
            options={
                "indexes": [
                    models.Index(
                        condition=models.Q(("due_at__isnull", False)),
                        fields=["number_id", "tenant_id", "priority", "due_at", "id"],
                        name="queue_by_lane",
                    ),
                    models.Index(
                        condition=models.Q(("person_key__isnull", False)),
                        fields=["person_key", "tenant_id", "priority", "ready_at", "id"],
                        name="queue_by_person",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="Quota",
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
                    "tier",
                    models.SmallIntegerField(
                        choices=[
                            (1, "Tier 1: 1,000 a day"),
                            (2, "Tier 2: 10,000 a day"),
                            (3, "Tier 3: 100,000 a day"),
                            (4, "Tier 4: unlimited"),
                        ],
                        default=apps.messaging.models.limits.default_tier,
                        verbose_name="tier",
                    ),
                ),
                ("custom_limit", models.PositiveIntegerField(blank=True, null=True)),
                ("window_seconds", models.PositiveIntegerField(default=86400)),
                ("counted_from", models.DateTimeField(null=True)),
                ("count", models.BigIntegerField(default=0)),
                ("warned_until", models.DateTimeField(db_index=True, null=True)),
                (
                    "tenant",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.tenant",
                        verbose_name="tenant",
                    ),
                ),
            ],
            options={
                "verbose_name": "quota",
                "verbose_name_plural": "quotas",
            },
        ),
        migrations.CreateModel(
            name="Reach",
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
                ("portfolio_id", models.UUIDField()),
                ("person_key", models.UUIDField()),
                ("at", models.DateTimeField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("portfolio_id", "person_key"), name="one_reach")
                ],
            },
        ),
        migrations.CreateModel(
            name="Route",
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
                ("tenant_id", models.UUIDField()),
                ("number_id", models.UUIDField()),
                ("person_key", models.UUIDField()),
                ("chosen_at", models.DateTimeField()),
                ("wrote_at", models.DateTimeField(null=True)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("person_key", "tenant_id", "number_id"), name="one_route"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="UnroutedMessage",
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
                ("wamid_key", models.UUIDField(unique=True)),
                ("person_key", models.UUIDField(db_index=True)),
                ("candidates", models.JSONField(default=list)),
                ("arrival", apps.core.fields.EncryptedJSONField()),
                (
                    "number",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="whatsapp.number",
                        verbose_name="number",
                    ),
                ),
            ],
            options={
                "verbose_name": "unrouted message",
                "verbose_name_plural": "unrouted messages",
            },
        ),
        migrations.CreateModel(
            name="Window",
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
                ("tenant_id", models.UUIDField()),
                ("number_id", models.UUIDField()),
                ("person_key", models.UUIDField()),
                ("closes_at", models.DateTimeField(db_index=True)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(
                        fields=("person_key", "tenant_id", "number_id"), name="one_window"
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Conversation",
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
                ("tenant_id", models.UUIDField()),
                ("contact_id", models.UUIDField()),
                (
                    "state",
                    models.CharField(
                        choices=[("open", "Open"), ("closed", "Closed")],
                        default="open",
                        max_length=8,
                    ),
                ),
                ("unread", models.IntegerField(default=0)),
                ("last_message_id", models.UUIDField()),
                ("last_read_id", models.UUIDField(null=True)),
                ("receipt_due_at", models.DateTimeField(null=True)),
                (
                    "assignee",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="tenants.membership",
                    ),
                ),
                (
                    "number",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="whatsapp.number",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(
                        fields=["tenant_id", "last_message_id"], name="conversation_by_tenant"
                    ),
                    models.Index(
                        condition=models.Q(("state", "open")),
                        fields=["tenant_id", "last_message_id"],
                        name="conversation_open",
                    ),
                    models.Index(
                        condition=models.Q(("unread__gt", 0)),
                        fields=["tenant_id", "last_message_id"],
                        name="conversation_unread",
                    ),
                    models.Index(
                        condition=models.Q(("receipt_due_at__isnull", False)),
                        fields=["receipt_due_at"],
                        name="conversation_receipt_due",
                    ),
                ],
                "constraints": [
                    models.UniqueConstraint(
                        fields=("contact_id", "number"), name="one_conversation"
                    )
                ],
            },
        ),
        CreatePartitionedModel(
            name="Message",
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
                ("any_sender", models.BooleanField(default=False)),
                (
                    "direction",
                    models.CharField(
                        choices=[("outbound", "Outbound"), ("inbound", "Inbound")],
                        max_length=8,
                        verbose_name="direction",
                    ),
                ),
                (
                    "source",
                    models.CharField(
                        choices=[
                            ("api", "API"),
                            ("gateway", "Gateway"),
                            ("inbox", "Dashboard"),
                            ("campaign", "Campaign"),
                            ("webhook", "WhatsApp"),
                        ],
                        max_length=8,
                        verbose_name="source",
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("blocked", "Blocked"),
                            ("queued", "Queued"),
                            ("throttled", "Throttled"),
                            ("sending", "Sending"),
                            ("unknown", "Unknown"),
                            ("accepted", "Accepted"),
                            ("sent", "Sent"),
                            ("delivered", "Delivered"),
                            ("read", "Read"),
                            ("failed", "Failed"),
                            ("expired", "Expired"),
                            ("cancelled", "Cancelled"),
                            ("received", "Received"),
                        ],
                        max_length=9,
                        verbose_name="status",
                    ),
                ),
                ("type", models.CharField(max_length=32, verbose_name="type")),
                ("category", models.CharField(blank=True, max_length=64, verbose_name="category")),
                (
                    "priority",
                    models.SmallIntegerField(
                        choices=[(0, "High"), (1, "Normal"), (2, "Low")], default=1
                    ),
                ),
                ("contact_id", models.UUIDField(null=True)),
                ("person_key", models.UUIDField(null=True)),
                ("template_id", models.UUIDField(null=True)),
                ("campaign_id", models.UUIDField(null=True)),
                ("country", models.CharField(blank=True, max_length=2)),
                ("market", models.CharField(blank=True, max_length=100, verbose_name="market")),
                ("attempts", models.IntegerField(default=0, verbose_name="attempts")),
                ("server_errors", models.SmallIntegerField(default=0)),
                ("wamid", models.TextField(blank=True)),
                (
                    "error_code",
                    models.CharField(blank=True, max_length=32, verbose_name="error code"),
                ),
                ("error_message", models.TextField(blank=True, verbose_name="error message")),
                ("held", apps.core.money.MoneyField(default=Decimal("0.000000"))),
                ("charged", apps.core.money.MoneyField(default=Decimal("0.000000"))),
                ("meta_cost", apps.core.money.MoneyField(default=Decimal("0.000000"))),
                ("fee", apps.core.money.MoneyField(default=Decimal("0.000000"))),
                ("tenant_pays_meta", models.BooleanField(default=False)),
                ("snapshot_id", models.UUIDField(null=True)),
                ("price_basis", models.JSONField(null=True)),
                ("price_revision", models.SmallIntegerField(null=True)),
                (
                    "pricing_type",
                    models.CharField(blank=True, max_length=64, verbose_name="pricing type"),
                ),
                ("pricing_category", models.CharField(blank=True, max_length=64)),
                ("pricing_rank", models.SmallIntegerField(default=0)),
                ("send_at", models.DateTimeField(null=True)),
                ("expires_at", models.DateTimeField(null=True)),
                ("retry_at", models.DateTimeField(null=True, verbose_name="retry at")),
                ("ttl_seconds", models.IntegerField(default=0)),
                ("review_at", models.DateTimeField(null=True)),
                ("accepted_at", models.DateTimeField(null=True)),
                ("sent_at", models.DateTimeField(null=True, verbose_name="sent at")),
                ("delivered_at", models.DateTimeField(null=True, verbose_name="delivered at")),
                ("read_at", models.DateTimeField(null=True)),
                ("ended_at", models.DateTimeField(null=True, verbose_name="ended at")),
                ("charged_at", models.DateTimeField(null=True)),
                (
                    "number",
                    models.ForeignKey(
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.DO_NOTHING,
                        related_name="+",
                        to="whatsapp.number",
                        verbose_name="number",
                    ),
                ),
                (
                    "tenant",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.tenant",
                        verbose_name="tenant",
                    ),
                ),
            ],
            options={
                "verbose_name": "message",
                "verbose_name_plural": "messages",
                "indexes": [
                    models.Index(fields=["tenant", "id"], name="message_by_tenant"),
                    models.Index(fields=["contact_id", "id"], name="message_by_contact"),
                    models.Index(
                        condition=models.Q(("status__in", ["delivered", "read"]), _negated=True),
                        fields=["tenant", "status", "id"],
                        name="message_by_rare_status",
                    ),
                    models.Index(
                        condition=models.Q(
                            ("status__in", ["blocked", "failed", "expired", "unknown"])
                        ),
                        fields=["tenant", "id"],
                        name="message_in_trouble",
                    ),
                    models.Index(
                        condition=models.Q(("source", "api"), _negated=True),
                        fields=["source", "tenant", "id"],
                        name="message_by_other_source",
                    ),
                    models.Index(
                        condition=models.Q(("campaign_id__isnull", False)),
                        fields=["campaign_id", "id"],
                        name="message_by_campaign",
                    ),
                    models.Index(
                        condition=models.Q(("review_at__isnull", False)),
                        fields=["review_at"],
                        name="message_to_review",
                    ),
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("charged__gte", 0), ("held__gte", 0)),
                        name="message_money_is_not_negative",
                    )
                ],
            },
        ),
    ]
