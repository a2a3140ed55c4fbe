from django.db import migrations

# Every message leaves two dead rows here. The default waits for a fifth of the table to be dead,
# which behind a large campaign would slow every claim.
SETTINGS = "autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000"


class Migration(migrations.Migration):
    dependencies = [("messaging", "0001_initial")]

    operations = [
        migrations.RunSQL(
            f"ALTER TABLE messaging_queueentry SET ({SETTINGS})", migrations.RunSQL.noop
        ),
    ]
