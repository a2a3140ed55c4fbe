from django.db import migrations

# Runs with its owner's rights. The list keeps the runtime roles from dropping messages or journal.
DROP_PARTITION = """
CREATE FUNCTION franker_drop_partition(parent_name text, month text)
RETURNS boolean LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET lock_timeout = '1s'
AS $$
BEGIN
    IF (parent_name IN ('messaging_messagecontent', 'messaging_attempt', 'tenants_loggedrequest')
        AND month ~ '^[0-9]{4}_[0-9]{2}$') IS NOT TRUE
    THEN
        RAISE 'Month % of % may not be dropped', month, parent_name;
    END IF;
    EXECUTE format('DROP TABLE IF EXISTS %I.%I', current_schema(), parent_name || '_' || month);
    RETURN true;
EXCEPTION WHEN lock_not_available THEN
    -- All traffic on the parent queues behind this lock, so it must not wait for a long reader.
    RETURN false;
END $$;
REVOKE ALL ON FUNCTION franker_drop_partition FROM PUBLIC;
GRANT EXECUTE ON FUNCTION franker_drop_partition TO franker_system;
"""


class Migration(migrations.Migration):
    dependencies = [("core", "0001_initial")]

    operations = [migrations.RunSQL([DROP_PARTITION], "DROP FUNCTION franker_drop_partition")]
