"""Takes over the table that `messaging` made. The database does not change."""

import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import apps.core.ids


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("messaging", "0005_plain_names"),
        ("tenants", "0005_fill_people_in_answers"),
        ("whatsapp", "0003_template_versions"),
    ]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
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
                        ("last_message_at", models.DateTimeField(null=True)),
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
                        "db_table": "messaging_conversation",
                        "indexes": [
                            models.Index(
                                fields=["tenant_id", "last_message_id"],
                                name="conversation_by_tenant",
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
            ]
        )
    ]
