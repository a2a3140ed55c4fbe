from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("webhooks", "0002_plain_names"),
    ]

    operations = [
        migrations.AlterField(
            model_name="deadletter",
            name="state",
            field=models.CharField(
                choices=[
                    ("parked", "Waiting for its message"),
                    ("locked", "Waiting for a lock"),
                    ("dead", "Dead letter"),
                ],
                max_length=8,
                verbose_name="state",
            ),
        ),
    ]
