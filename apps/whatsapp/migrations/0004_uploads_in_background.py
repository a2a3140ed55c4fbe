import django.db.models.deletion
import django.utils.timezone
from django.db import migrations, models

import apps.core.fields


class Migration(migrations.Migration):
    dependencies = [
        ("tenants", "0005_fill_people_in_answers"),
        ("whatsapp", "0003_template_versions"),
    ]

    operations = [
        migrations.AddField(
            model_name="mediacopy",
            name="attempts",
            field=models.PositiveSmallIntegerField(default=0),
        ),
        migrations.AddField(
            model_name="mediacopy",
            name="changed_at",
            field=models.DateTimeField(default=django.utils.timezone.now),
        ),
        migrations.AddField(
            model_name="mediacopy",
            name="due_at",
            field=models.DateTimeField(null=True),
        ),
        migrations.AddField(
            model_name="mediacopy",
            name="failure",
            field=models.CharField(blank=True, max_length=500),
        ),
        migrations.AddField(
            model_name="mediacopy",
            name="source",
            field=apps.core.fields.EncryptedJSONField(null=True),
        ),
        migrations.AlterField(
            model_name="mediacopy",
            name="media",
            field=models.ForeignKey(
                db_index=False,
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="copies",
                to="whatsapp.media",
            ),
        ),
        migrations.AlterField(
            model_name="mediacopy",
            name="meta_id",
            field=models.CharField(blank=True, max_length=64),
        ),
        migrations.AddIndex(
            model_name="mediacopy",
            index=models.Index(
                condition=models.Q(("due_at__isnull", False)),
                fields=["due_at"],
                name="copy_to_upload",
            ),
        ),
    ]
