import django.db.models.deletion
import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models

import apps.core.ids
import apps.core.money
from apps.core.partitions import CreatePartitionedModel


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("tenants", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Reference",
            fields=[
                (
                    "pk",
                    models.CompositePrimaryKey(
                        "tenant_id",
                        "text",
                        blank=True,
                        editable=False,
                        primary_key=True,
                        serialize=False,
                    ),
                ),
                ("text", models.CharField(db_collation="C", max_length=255)),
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
        CreatePartitionedModel(
            name="Entry",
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
                    "kind",
                    models.CharField(
                        choices=[
                            ("charge", "Message"),
                            ("correction", "Correction"),
                            ("refund", "Refund"),
                            ("top_up", "Top-up"),
                            ("deduction", "Other service"),
                            ("adjustment", "Adjustment"),
                            ("allowance", "Allowance"),
                            ("lapse", "Allowance lapsed"),
                            ("carry_over", "Carried over"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "source",
                    models.CharField(
                        choices=[
                            ("allowance", "Allowance"),
                            ("top_up", "Top-up"),
                            ("postpaid", "Postpaid"),
                            ("plans", "Plans"),
                            ("payments", "Payments"),
                            ("messages", "Messages"),
                            ("services", "Other services"),
                            ("adjustments", "Adjustments"),
                            ("renewals", "Renewals"),
                            ("shortfall", "Shortfall"),
                        ],
                        max_length=16,
                        verbose_name="from",
                    ),
                ),
                (
                    "destination",
                    models.CharField(
                        choices=[
                            ("allowance", "Allowance"),
                            ("top_up", "Top-up"),
                            ("postpaid", "Postpaid"),
                            ("plans", "Plans"),
                            ("payments", "Payments"),
                            ("messages", "Messages"),
                            ("services", "Other services"),
                            ("adjustments", "Adjustments"),
                            ("renewals", "Renewals"),
                            ("shortfall", "Shortfall"),
                        ],
                        max_length=16,
                        verbose_name="to",
                    ),
                ),
                ("amount", apps.core.money.MoneyField()),
                ("reference", models.CharField(max_length=255)),
                (
                    "cycle",
                    models.PositiveIntegerField(
                        help_text="The tenant's cycle in which it was booked."
                    ),
                ),
                ("occurred_at", models.DateTimeField()),
                (
                    "waba_id",
                    models.CharField(blank=True, default="", max_length=64, verbose_name="WABA"),
                ),
                ("message_id", models.UUIDField(blank=True, null=True)),
                (
                    "reverses_id",
                    models.UUIDField(
                        blank=True,
                        help_text="The entry whose amount this one gives back.",
                        null=True,
                    ),
                ),
                ("note", models.CharField(blank=True, default="", max_length=500)),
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
            options={
                "verbose_name": "journal entry",
                "verbose_name_plural": "journal",
                "indexes": [
                    models.Index(fields=["tenant", "id"], name="entry_by_tenant"),
                    models.Index(fields=["message_id"], name="entry_by_message"),
                    models.Index(
                        condition=models.Q(("kind", "charge"), _negated=True),
                        fields=["tenant", "id"],
                        name="entry_besides_charges",
                    ),
                    models.Index(
                        condition=models.Q(
                            ("source", "allowance"), ("destination", "allowance"), _connector="OR"
                        ),
                        fields=["tenant", "id"],
                        name="entry_of_allowance",
                    ),
                    models.Index(
                        condition=models.Q(
                            ("source", "postpaid"), ("destination", "postpaid"), _connector="OR"
                        ),
                        fields=["tenant", "id"],
                        name="entry_of_postpaid",
                    ),
                    models.Index(
                        condition=models.Q(
                            ("source", "shortfall"), ("destination", "shortfall"), _connector="OR"
                        ),
                        fields=["id"],
                        name="entry_of_shortfall",
                    ),
                ],
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(("amount__gt", 0)), name="entry_moves_something"
                    ),
                    models.CheckConstraint(
                        condition=models.Q(("source", models.F("destination")), _negated=True),
                        name="entry_has_two_accounts",
                    ),
                ],
            },
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="entry",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="bd80cdea55986d8dc4a873a0796f1dd071e72f1d",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_af900",
                    table="ledger_entry",
                    when="BEFORE",
                ),
            ),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="reference",
            trigger=pgtrigger.compiler.Trigger(
                name="append_only",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;",
                    hash="8bd53634a3f5c5221bfa6f601eb6cf39736acb7c",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_append_only_0eca6",
                    table="ledger_reference",
                    when="BEFORE",
                ),
            ),
        ),
    ]
