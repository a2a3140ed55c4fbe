import django.db.models.deletion
from django.db import migrations, models

import apps.core.fields


class Migration(migrations.Migration):
    dependencies = [
        ("events", "0002_older_secrets"),
    ]

    operations = [
        migrations.AddField(
            model_name="alert",
            name="severity",
            field=models.CharField(
                choices=[("info", "Information"), ("warning", "Warning"), ("critical", "Critical")],
                default="info",
                max_length=16,
                verbose_name="severity",
            ),
        ),
        migrations.AddField(
            model_name="email",
            name="about_id",
            field=models.UUIDField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="email",
            name="content",
            field=apps.core.fields.EncryptedJSONField(editable=False, null=True),
        ),
        migrations.AddField(
            model_name="email",
            name="tenant_id",
            field=models.UUIDField(editable=False, null=True),
        ),
        migrations.AlterField(
            model_name="email",
            name="alert",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.CASCADE,
                related_name="emails",
                to="events.alert",
                verbose_name="alert",
            ),
        ),
        migrations.AddIndex(
            model_name="email",
            index=models.Index(
                condition=models.Q(("about_id__isnull", False)),
                fields=["about_id"],
                name="email_about",
            ),
        ),
    ]
