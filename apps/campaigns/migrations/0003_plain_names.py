"""Models get plainer names. Their tables keep theirs."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("campaigns", "0002_fingerprint_follows_renames")]

    operations = [
        migrations.AlterModelTable("Tally", "campaigns_tally"),
        migrations.RenameModel("Tally", "CounterDelta"),
    ]
