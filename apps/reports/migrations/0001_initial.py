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
        ("pools", "0001_initial"),
        ("tenants", "0001_initial"),
        ("whatsapp", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Reconciliation",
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
                ("faults", models.JSONField(default=list)),
                ("wabas", models.PositiveIntegerField(verbose_name="WABAs compared")),
                ("differences", models.PositiveIntegerField(verbose_name="open differences")),
                ("unanswered", models.JSONField(default=dict)),
            ],
            options={
                "verbose_name": "reconciliation",
                "verbose_name_plural": "reconciliations",
                "default_permissions": ("view", "change"),
            },
        ),
        migrations.CreateModel(
            name="Takings",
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
                ("day", models.DateField(unique=True)),
                ("delivered", models.BigIntegerField()),
                ("charged", apps.core.money.MoneyField()),
                ("meta_cost", apps.core.money.MoneyField()),
            ],
            options={
                "verbose_name_plural": "takings",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="TenantUsage",
            fields=[],
            options={
                "verbose_name": "usage",
                "verbose_name_plural": "usage by tenant",
                "proxy": True,
                "default_permissions": ("view",),
                "indexes": [],
                "constraints": [],
            },
            bases=("tenants.tenant",),
        ),
        migrations.CreateModel(
            name="Calendar",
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
                ("time_zone", models.CharField(default="UTC", max_length=64)),
                ("outdated", models.BooleanField(default=False)),
            ],
            options={
                "default_permissions": (),
                "indexes": [
                    models.Index(
                        condition=models.Q(("outdated", True)),
                        fields=["id"],
                        name="calendar_outdated",
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="Statement",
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
                ("serial", models.PositiveBigIntegerField(unique=True)),
                ("number", models.CharField(max_length=32, unique=True, verbose_name="number")),
                ("issuer", models.TextField()),
                ("company", models.CharField(max_length=200, verbose_name="company")),
                ("currency", models.CharField(max_length=3)),
                ("time_zone", models.CharField(max_length=64)),
                ("starts_on", models.DateField()),
                ("ends_on", models.DateField(help_text="The first day not covered.")),
                ("opening_balance", apps.core.money.MoneyField()),
                ("closing_balance", apps.core.money.MoneyField()),
                ("postpaid_due", apps.core.money.MoneyField()),
                (
                    "carried_over",
                    apps.core.money.MoneyField(
                        help_text="The top-up that a contract's renewal brought in."
                    ),
                ),
                ("changes", models.JSONField()),
                (
                    "cycle",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="pools.cycle",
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
                "verbose_name": "statement",
                "verbose_name_plural": "statements",
                "default_permissions": ("view",),
            },
        ),
        migrations.CreateModel(
            name="Usage",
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
                ("number_id", models.UUIDField(null=True)),
                ("campaign_id", models.UUIDField(null=True)),
                ("category", models.CharField(max_length=64)),
                ("market", models.CharField(max_length=100)),
                ("messages", models.BigIntegerField()),
                ("delivered", models.BigIntegerField()),
                ("read", models.BigIntegerField()),
                ("failed", models.BigIntegerField()),
                ("cancelled", models.BigIntegerField()),
                ("blocked", models.BigIntegerField()),
                ("received", models.BigIntegerField()),
                ("charged", apps.core.money.MoneyField()),
                ("meta_cost", apps.core.money.MoneyField()),
                ("first_id", models.UUIDField()),
                ("last_id", models.UUIDField()),
                ("day", models.DateField()),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "constraints": [
                    models.UniqueConstraint(
                        fields=(
                            "tenant_id",
                            "day",
                            "number_id",
                            "campaign_id",
                            "category",
                            "market",
                        ),
                        name="one_usage_row",
                        nulls_distinct=False,
                    )
                ],
            },
        ),
        migrations.CreateModel(
            name="UsageDelta",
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
                ("number_id", models.UUIDField(null=True)),
                ("campaign_id", models.UUIDField(null=True)),
                ("category", models.CharField(max_length=64)),
                ("market", models.CharField(max_length=100)),
                ("messages", models.BigIntegerField()),
                ("delivered", models.BigIntegerField()),
                ("read", models.BigIntegerField()),
                ("failed", models.BigIntegerField()),
                ("cancelled", models.BigIntegerField()),
                ("blocked", models.BigIntegerField()),
                ("received", models.BigIntegerField()),
                ("charged", apps.core.money.MoneyField()),
                ("meta_cost", apps.core.money.MoneyField()),
                ("first_id", models.UUIDField()),
                ("last_id", models.UUIDField()),
                ("quarter_hour", models.DateTimeField()),
            ],
            options={
                "abstract": False,
                "default_permissions": (),
                "indexes": [models.Index(fields=["tenant_id"], name="usage_delta_by_tenant")],
            },
        ),
        migrations.CreateModel(
            name="Difference",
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
                    "day",
                    models.DateField(
                        db_index=True, help_text="In the WABA's time zone.", verbose_name="day"
                    ),
                ),
                ("market", models.CharField(max_length=100, verbose_name="market")),
                ("category", models.TextField()),
                ("our_volume", models.BigIntegerField(verbose_name="our volume")),
                ("meta_volume", models.BigIntegerField(verbose_name="Meta's volume")),
                ("our_cost", apps.core.money.MoneyField(null=True)),
                ("meta_cost", apps.core.money.MoneyField(null=True)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("explained", "Explained"),
                            ("vanished", "Agrees now"),
                        ],
                        db_index=True,
                        default="open",
                        max_length=16,
                        verbose_name="status",
                    ),
                ),
                (
                    "explanation",
                    models.CharField(blank=True, max_length=500, verbose_name="explanation"),
                ),
                (
                    "waba",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="whatsapp.waba",
                        verbose_name="WABA",
                    ),
                ),
            ],
            options={
                "verbose_name": "difference with Meta",
                "verbose_name_plural": "differences with Meta",
                "default_permissions": ("view", "change"),
                "constraints": [
                    models.UniqueConstraint(
                        fields=("waba", "day", "market", "category"), name="one_difference"
                    )
                ],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="statement",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="71583db670fe2e7354d44fadde066f0587ae1ce8",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_46e93",
                    table="reports_statement",
                    when="BEFORE",
                ),
            ),
        ),
    ]
