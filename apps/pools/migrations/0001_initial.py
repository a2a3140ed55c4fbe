from decimal import Decimal

import django.contrib.postgres.fields
import django.core.validators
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
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Plan",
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
                ("name", models.CharField(max_length=100, unique=True)),
                (
                    "monthly_allowance",
                    apps.core.money.MoneyField(
                        validators=[
                            django.core.validators.MinValueValidator(Decimal("0")),
                            django.core.validators.MaxValueValidator(Decimal("1000000000")),
                        ]
                    ),
                ),
            ],
            options={
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Deduction",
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
                ("code", models.CharField(max_length=200)),
                ("amount", apps.core.money.MoneyField()),
                ("free", models.BooleanField(default=False)),
                ("reason", models.CharField(blank=True, max_length=500)),
                ("before", models.JSONField()),
                ("after", models.JSONField()),
                ("buckets", models.JSONField()),
                (
                    "tenant",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Hold",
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
                ("amount", apps.core.money.MoneyField()),
                (
                    "tenant",
                    models.ForeignKey(
                        db_constraint=False,
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="tenants.tenant",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Contract",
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
                ("plan_name", models.CharField(max_length=100, verbose_name="plan")),
                ("monthly_allowance", apps.core.money.MoneyField()),
                (
                    "cycle_day",
                    models.PositiveSmallIntegerField(
                        help_text="The day of the month on which a cycle begins. A shorter month uses its last.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(31),
                        ],
                    ),
                ),
                ("starts_on", models.DateField()),
                (
                    "ends_on",
                    models.DateField(blank=True, help_text="The first day not covered.", null=True),
                ),
                ("reference", models.CharField(max_length=200)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("scheduled", "Scheduled"),
                            ("active", "Active"),
                            ("ended", "Ended"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="scheduled",
                        max_length=16,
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
                    "plan",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="pools.plan",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Pool",
            fields=[
                (
                    "tenant",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="pool",
                        serialize=False,
                        to="tenants.tenant",
                    ),
                ),
                (
                    "allowance",
                    apps.core.money.MoneyField(
                        default=Decimal("0.000000"), verbose_name="allowance left"
                    ),
                ),
                (
                    "top_up",
                    apps.core.money.MoneyField(default=Decimal("0.000000"), verbose_name="top-up"),
                ),
                ("postpaid_used", apps.core.money.MoneyField(default=Decimal("0.000000"))),
                ("held", apps.core.money.MoneyField(default=Decimal("0.000000"))),
                ("monthly_allowance", apps.core.money.MoneyField(default=Decimal("0.000000"))),
                (
                    "allowance_spent",
                    apps.core.money.MoneyField(
                        default=Decimal("0.000000"), verbose_name="allowance spent this cycle"
                    ),
                ),
                ("postpaid_limit", apps.core.money.MoneyField(default=Decimal("0.000000"))),
                ("cycle", models.PositiveIntegerField(default=1)),
                (
                    "cycle_day",
                    models.PositiveSmallIntegerField(
                        default=1,
                        help_text="The day of the month on which a cycle begins. A shorter month uses its last.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(31),
                        ],
                    ),
                ),
                ("cycle_started_on", models.DateField(verbose_name="cycle began")),
                ("cycle_started_at", models.DateTimeField()),
                ("opening_balance", apps.core.money.MoneyField(default=Decimal("0.000000"))),
                ("cycle_ends_on", models.DateField(verbose_name="next cycle begins")),
                ("cycle_ends_at", models.DateTimeField(db_index=True)),
                ("time_zone", models.CharField(max_length=64)),
                (
                    "full_balance",
                    apps.core.money.MoneyField(
                        default=Decimal("0.000000"),
                        help_text="The balance at the cycle's start or after the last top-up.",
                    ),
                ),
                ("low_balance_percent", models.PositiveSmallIntegerField()),
                (
                    "alerts",
                    django.contrib.postgres.fields.ArrayField(
                        base_field=models.CharField(max_length=32),
                        blank=True,
                        default=list,
                        size=None,
                    ),
                ),
            ],
            options={
                "permissions": [
                    ("move_money", "Can top up, adjust, refund and set a pool's terms")
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("allowance__gte", 0)),
                        name="pool_allowance_not_negative",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("top_up__gte", 0)), name="pool_top_up_not_negative"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("postpaid_used__gte", 0)),
                        name="pool_postpaid_used_not_negative",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("held__gte", 0)), name="pool_held_not_negative"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("monthly_allowance__gte", 0)),
                        name="pool_monthly_allowance_not_negative",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("allowance_spent__gte", 0)),
                        name="pool_allowance_spent_not_negative",
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("postpaid_limit__gte", 0)),
                        name="pool_postpaid_limit_not_negative",
                    ),
                ],
            },
        ),
        migrations.CreateModel(
            name="TopUpRequest",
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
                ("amount", apps.core.money.MoneyField()),
                ("note", models.CharField(blank=True, max_length=500)),
                ("requested_by", models.CharField(max_length=254)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("confirmed", "Confirmed"),
                            ("declined", "Declined"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="pending",
                        max_length=16,
                    ),
                ),
                (
                    "credited",
                    apps.core.money.MoneyField(
                        blank=True, help_text="What finance received.", null=True
                    ),
                ),
                (
                    "answer",
                    models.CharField(
                        blank=True,
                        help_text="The payment's reference, or why it was declined.",
                        max_length=500,
                    ),
                ),
                ("closed_at", models.DateTimeField(blank=True, null=True)),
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
                "verbose_name": "top-up request",
            },
        ),
        migrations.CreateModel(
            name="Cycle",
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
                ("number", models.PositiveIntegerField()),
                ("started_at", models.DateTimeField()),
                ("ended_at", models.DateTimeField()),
                ("time_zone", models.CharField(max_length=64)),
                ("monthly_allowance", apps.core.money.MoneyField()),
                ("allowance_spent", apps.core.money.MoneyField()),
                ("opening_balance", apps.core.money.MoneyField()),
                ("top_up", apps.core.money.MoneyField(verbose_name="top-up carried")),
                ("postpaid_due", apps.core.money.MoneyField()),
                ("postpaid_limit", apps.core.money.MoneyField()),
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
                "verbose_name": "closed cycle",
                "constraints": [
                    models.UniqueConstraint(fields=("tenant", "number"), name="cycle_closes_once")
                ],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="cycle",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="d7be43a16b767cf0a416280f2d833312cf8ec578",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_e3216",
                    table="pools_cycle",
                    when="BEFORE",
                ),
            ),
        ),
        migrations.AddConstraint(
            model_name="deduction",
            constraint=models.UniqueConstraint(
                fields=("tenant", "code"), name="one_deduction_per_code"
            ),
        ),
        migrations.AddConstraint(
            model_name="hold",
            constraint=models.CheckConstraint(
                condition=models.Q(("amount__gt", 0)), name="hold_is_positive"
            ),
        ),
        migrations.AddConstraint(
            model_name="contract",
            constraint=models.CheckConstraint(
                condition=models.Q(("ends_on__gt", models.F("starts_on"))), name="contract_term"
            ),
        ),
        migrations.AddConstraint(
            model_name="contract",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status", "active")),
                fields=("tenant",),
                name="one_active_contract",
            ),
        ),
        migrations.AddIndex(
            model_name="topuprequest",
            index=models.Index(
                condition=models.Q(("status", "pending")), fields=["id"], name="pending_top_ups"
            ),
        ),
    ]
