"""Models get plainer names. Their tables keep theirs."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("messaging", "0004_client_references")]

    operations = [
        migrations.AlterModelTable("Reach", "messaging_reach"),
        migrations.RenameModel("Reach", "RecentRecipient"),
        migrations.AlterModelTable("Embargo", "messaging_embargo"),
        migrations.RenameModel("Embargo", "SendBlock"),
        migrations.AlterModelTable("Pace", "messaging_pace"),
        migrations.RenameModel("Pace", "RateLimitState"),
        migrations.RenameField("SendBlock", "strikes", "failure_count"),
        migrations.RenameField("UnroutedMessage", "arrival", "inbound"),
        migrations.AlterModelTable("Conversation", "messaging_conversation"),
        # The inbox app takes the table over.
        migrations.SeparateDatabaseAndState(
            state_operations=[migrations.DeleteModel("Conversation")]
        ),
    ]
