import django.utils.timezone
from django.db import migrations, models

import apps.core.ids


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("core", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="RowLease",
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
                ("expires_at", models.DateTimeField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="SetAsideRow",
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
                ("kind", models.CharField(max_length=32, verbose_name="kind")),
                ("row_id", models.UUIDField(verbose_name="row")),
                ("tenant_id", models.UUIDField(null=True, verbose_name="tenant")),
                ("reason", models.CharField(max_length=500, verbose_name="reason")),
                ("failed_at", models.DateTimeField(verbose_name="last failed at")),
            ],
            options={
                "verbose_name": "row set aside",
                "verbose_name_plural": "rows set aside",
                "constraints": [
                    models.UniqueConstraint(fields=("kind", "row_id"), name="set_aside_once")
                ],
            },
        ),
    ]
