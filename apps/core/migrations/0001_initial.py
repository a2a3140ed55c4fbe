from django.db import migrations

# Runs with its owner's rights, so that the runtime roles need none over the schema.
CREATE_PARTITION = """
CREATE FUNCTION franker_create_partition(parent_name text, month text, low uuid, high uuid)
RETURNS text LANGUAGE plpgsql SECURITY DEFINER SET search_path FROM CURRENT SET lock_timeout = '5s'
AS $$
DECLARE
    parent text := format('%I.%I', current_schema(), parent_name);
    child text := format('%I.%I', current_schema(), parent_name || '_' || month);
BEGIN
    IF month !~ '^[0-9]{4}_[0-9]{2}$' THEN
        RAISE 'A partition is named after its month, not %', month;
    END IF;
    IF to_regclass(parent) IS NULL THEN
        RETURN 'no table';
    END IF;
    IF to_regclass(child) IS NOT NULL THEN
        RETURN 'exists';
    END IF;
    -- Attaching takes a weaker lock on the parent than CREATE TABLE ... PARTITION OF.
    EXECUTE format('CREATE TABLE %s (LIKE %s INCLUDING CONSTRAINTS)', child, parent);
    EXECUTE format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY', child);
    EXECUTE format('ALTER TABLE %s ATTACH PARTITION %s FOR VALUES FROM (%L) TO (%L)', parent, child, low, high);
    RETURN 'created';
EXCEPTION WHEN check_violation THEN
    RETURN 'occupied';
END $$;
REVOKE ALL ON FUNCTION franker_create_partition FROM PUBLIC;
GRANT EXECUTE ON FUNCTION franker_create_partition TO franker_system;
"""

# Likewise. Its list keeps the runtime roles from dropping messages or journal.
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
    initial = True

    operations = [
        migrations.RunSQL([CREATE_PARTITION], "DROP FUNCTION franker_create_partition"),
        migrations.RunSQL([DROP_PARTITION], "DROP FUNCTION franker_drop_partition"),
    ]
