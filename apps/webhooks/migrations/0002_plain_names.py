"""Models get plainer names. Their tables keep theirs."""

from django.db import migrations

from apps.core.migrating import rename_permissions


class Migration(migrations.Migration):
    dependencies = [
        ("webhooks", "0001_initial"),
        ("auth", "0012_alter_user_first_name_max_length"),
        ("contenttypes", "0002_remove_content_type_name"),
    ]

    operations = [
        migrations.AlterModelTable("Notification", "webhooks_notification"),
        migrations.RenameModel("Notification", "InboundWebhook"),
        migrations.AlterModelTable("SetAsideItem", "webhooks_setasideitem"),
        migrations.RenameModel("SetAsideItem", "DeadLetter"),
        migrations.AlterModelTable("SeenChange", "webhooks_seenchange"),
        migrations.RenameModel("SeenChange", "ProcessedWebhookKey"),
        rename_permissions("webhooks", "setasideitem", "deadletter"),
    ]
