"""Models get plainer names. Their tables keep theirs."""

from django.db import migrations

from apps.core.migrating import rename_permissions


class Migration(migrations.Migration):
    dependencies = [
        ("reports", "0002_keep_lapsed_refunds_in_usage"),
        ("auth", "0012_alter_user_first_name_max_length"),
        ("contenttypes", "0002_remove_content_type_name"),
    ]

    operations = [
        migrations.AlterModelTable("Takings", "reports_takings"),
        migrations.RenameModel("Takings", "DailyRevenue"),
        migrations.AlterModelTable("Calendar", "reports_calendar"),
        migrations.RenameModel("Calendar", "UsageTimeZone"),
        migrations.AlterModelOptions(
            "DailyRevenue",
            {"default_permissions": ("view",), "verbose_name_plural": "daily revenue"},
        ),
        rename_permissions("reports", "takings", "dailyrevenue"),
    ]
