import pgtrigger.compiler
import pgtrigger.migrations
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("contacts", "0001_initial"),
    ]

    operations = [
        pgtrigger.migrations.RemoveTrigger(
            model_name="contactchange",
            name="only_erasure",
        ),
        migrations.AddField(
            model_name="contact",
            name="name_hashes",
            field=models.BinaryField(null=True),
        ),
        pgtrigger.migrations.AddTrigger(
            model_name="contactchange",
            trigger=pgtrigger.compiler.Trigger(
                name="only_erasure",
                sql=pgtrigger.compiler.UpsertTriggerSql(
                    func="\nIF TG_OP = 'UPDATE'\n    AND to_jsonb(NEW) - 'before' - 'after' = to_jsonb(OLD) - 'before' - 'after'\nTHEN\n    IF current_user = 'franker_system'\n        AND (NEW.before IS NOT DISTINCT FROM OLD.before OR split_part(encode(NEW.before, 'escape'), ':', 1) <> split_part(encode(OLD.before, 'escape'), ':', 1))\n        AND (NEW.after IS NOT DISTINCT FROM OLD.after OR split_part(encode(NEW.after, 'escape'), ':', 1) <> split_part(encode(OLD.after, 'escape'), ':', 1))\n    THEN\n        RETURN NEW;\n    END IF;\n    IF NEW.before IS NULL AND NEW.after IS NULL AND EXISTS (\n        SELECT FROM contacts_contactchange WHERE contact_id = OLD.contact_id AND action = 'erased'\n    ) THEN\n        RETURN NEW;\n    END IF;\nEND IF;\nRAISE 'The log of changes to contacts cannot be altered.';\n",
                    hash="b3dee7fce38e576b85997d36c585b6fddb5c06cb",
                    operation="UPDATE OR DELETE",
                    pgid="pgtrigger_only_erasure_66881",
                    table="contacts_contactchange",
                    when="BEFORE",
                ),
            ),
        ),
    ]
