from decimal import Decimal

import django.contrib.postgres.fields
import django.db.models.deletion
import django.utils.timezone
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import apps.core.ids
import apps.core.money


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("pricing", "0001_initial"),
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="PendingRecipient",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "campaign_id",
                        "contact_id",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("campaign_id", models.UUIDField()),
                ("contact_id", models.UUIDField(db_index=True)),
                ("tenant_id", models.UUIDField()),
            ],
        ),
        migrations.CreateModel(
            name="QuotationCounter",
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
                ("year", models.SmallIntegerField(unique=True)),
                ("issued", models.IntegerField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="QuotationFile",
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
                ("content", models.BinaryField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Reply",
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
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Campaign",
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
                ("name", models.CharField(max_length=200, verbose_name="name")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("queued", "Queued"),
                            ("processing", "Processing"),
                            ("paused", "Paused"),
                            ("completed", "Completed"),
                            ("cancelled", "Cancelled"),
                            ("failed", "Failed"),
                        ],
                        default="draft",
                        max_length=10,
                        verbose_name="status",
                    ),
                ),
                (
                    "pause_reason",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("manual", "Paused on request"),
                            ("insufficient_funds", "The funds ran out"),
                            ("template_unavailable", "Its template cannot be sent"),
                            ("template_recategorised", "Its template changed category"),
                            ("dropped_by_meta", "Meta is dropping its messages"),
                            ("cannot_send", "It cannot be sent as it is"),
                        ],
                        max_length=32,
                        verbose_name="pause reason",
                    ),
                ),
                ("pause_message", models.TextField(blank=True, verbose_name="pause message")),
                ("audience", models.JSONField(verbose_name="audience")),
                ("sender", models.CharField(blank=True, max_length=200, verbose_name="sender")),
                (
                    "template_name",
                    models.CharField(blank=True, max_length=512, verbose_name="template name"),
                ),
                (
                    "template_language",
                    models.CharField(blank=True, max_length=32, verbose_name="template language"),
                ),
                ("variables", models.JSONField(default=dict, verbose_name="variables")),
                ("scheduled_at", models.DateTimeField(null=True, verbose_name="scheduled at")),
                (
                    "template_ids",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.UUIDField(), default=list, size=None
                    ),
                ),
                ("category", models.CharField(blank=True, max_length=64, verbose_name="category")),
                ("sample", models.JSONField(null=True)),
                ("recipients", models.IntegerField(default=0, verbose_name="recipients")),
                ("drops_seen", models.IntegerField(default=0)),
                ("due_at", models.DateTimeField(null=True)),
                ("launched_at", models.DateTimeField(null=True, verbose_name="launched at")),
                ("started_at", models.DateTimeField(null=True, verbose_name="started at")),
                ("finished_at", models.DateTimeField(null=True, verbose_name="finished at")),
                (
                    "tenant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
            ],
            options={
                "verbose_name": "campaign",
                "verbose_name_plural": "campaigns",
            },
        ),
        migrations.CreateModel(
            name="Quotation",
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
                    "number",
                    models.CharField(max_length=20, null=True, unique=True, verbose_name="number"),
                ),
                ("expires_at", models.DateTimeField(null=True, verbose_name="expires at")),
                ("superseded_at", models.DateTimeField(null=True, verbose_name="superseded at")),
                ("launched_at", models.DateTimeField(null=True, verbose_name="launched at")),
                (
                    "pdf_status",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("pending", "Pending"),
                            ("generating", "Generating"),
                            ("ready", "Ready"),
                            ("failed", "Failed"),
                        ],
                        max_length=10,
                        verbose_name="PDF",
                    ),
                ),
                ("pdf_due_at", models.DateTimeField(null=True)),
                ("fingerprint", models.CharField(max_length=64)),
                ("campaign_name", models.CharField(max_length=200, verbose_name="campaign name")),
                ("audience_text", models.TextField(verbose_name="audience")),
                ("template_text", models.TextField(verbose_name="template")),
                ("category", models.CharField(max_length=64, verbose_name="category")),
                ("tenant_pays_meta", models.BooleanField(verbose_name="tenant pays Meta")),
                ("total_recipients", models.IntegerField(verbose_name="total recipients")),
                ("valid_recipients", models.IntegerField(verbose_name="valid recipients")),
                ("excluded", models.JSONField(verbose_name="excluded")),
                ("lines", models.JSONField(verbose_name="lines")),
                ("meta_cost", apps.core.money.MoneyField(verbose_name="Meta's cost")),
                ("fee", apps.core.money.MoneyField(verbose_name="fee")),
                ("total", apps.core.money.MoneyField(verbose_name="total")),
                ("balance", apps.core.money.MoneyField(verbose_name="balance")),
                ("available", apps.core.money.MoneyField(verbose_name="available")),
                (
                    "campaign",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="quotations",
                        to="campaigns.campaign",
                        verbose_name="campaign",
                    ),
                ),
                (
                    "snapshot",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="pricing.snapshot",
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
            ],
            options={
                "verbose_name": "quotation",
                "verbose_name_plural": "quotations",
            },
        ),
        migrations.AddField(
            model_name="campaign",
            name="quotation",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="campaigns.quotation",
                verbose_name="quotation",
            ),
        ),
        migrations.CreateModel(
            name="Tally",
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
                ("campaign_id", models.UUIDField(db_index=True)),
                ("kind", models.CharField(max_length=9)),
                ("error_code", models.CharField(blank=True, max_length=32)),
                ("count", models.IntegerField()),
                ("charged", apps.core.money.MoneyField(default=Decimal("0.000000"))),
                ("folded", models.BooleanField(default=False)),
            ],
            options={
                "indexes": [
                    models.Index(
                        condition=models.Q(("folded", False)),
                        fields=["campaign_id"],
                        name="tally_to_fold",
                    )
                ],
            },
        ),
        migrations.AddIndex(
            model_name="quotation",
            index=models.Index(
                condition=models.Q(("pdf_due_at__isnull", False)),
                fields=["pdf_due_at"],
                name="quotation_pdf_due",
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="quotation",
            trigger=pgtrigger.compiler.Trigger(
                name="figures_are_final",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    condition='WHEN (OLD."id" IS DISTINCT FROM (NEW."id") OR OLD."created_at" IS DISTINCT FROM (NEW."created_at") OR OLD."tenant_id" IS DISTINCT FROM (NEW."tenant_id") OR OLD."number" IS DISTINCT FROM (NEW."number") OR OLD."expires_at" IS DISTINCT FROM (NEW."expires_at") OR OLD."fingerprint" IS DISTINCT FROM (NEW."fingerprint") OR OLD."snapshot_id" IS DISTINCT FROM (NEW."snapshot_id") OR OLD."campaign_name" IS DISTINCT FROM (NEW."campaign_name") OR OLD."audience_text" IS DISTINCT FROM (NEW."audience_text") OR OLD."template_text" IS DISTINCT FROM (NEW."template_text") OR OLD."category" IS DISTINCT FROM (NEW."category") OR OLD."tenant_pays_meta" IS DISTINCT FROM (NEW."tenant_pays_meta") OR OLD."total_recipients" IS DISTINCT FROM (NEW."total_recipients") OR OLD."valid_recipients" IS DISTINCT FROM (NEW."valid_recipients") OR OLD."excluded" IS DISTINCT FROM (NEW."excluded") OR OLD."lines" IS DISTINCT FROM (NEW."lines") OR OLD."meta_cost" IS DISTINCT FROM (NEW."meta_cost") OR OLD."fee" IS DISTINCT FROM (NEW."fee") OR OLD."total" IS DISTINCT FROM (NEW."total") OR OLD."balance" IS DISTINCT FROM (NEW."balance") OR OLD."available" IS DISTINCT FROM (NEW."available"))',
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update rows from % table', TG_TABLE_NAME;",
                    hash="89a8b12694cf1a88f786cca46f4fd2cd8666e83d",
                    operation="UPDATE",
                    pgid="pgtrigger_figures_are_final_a66a3",
                    table="campaigns_quotation",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddIndex(
            model_name="campaign",
            index=models.Index(fields=["tenant", "id"], name="campaign_by_tenant"),
        ),
        migrations.AddIndex(
            model_name="campaign",
            index=models.Index(
                condition=models.Q(("due_at__isnull", False)),
                fields=["due_at"],
                name="campaign_due",
            ),
        ),
    ]
