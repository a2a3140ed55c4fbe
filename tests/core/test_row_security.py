import pytest
from django.db import ProgrammingError, connection
from django.http import JsonResponse
from django.urls import path

from apps.core import sql
from apps.core.scope import system_scope
from apps.core.workers import task
from apps.tenants.api.base import TenantView
from apps.tenants.models import ApiKey, Tenant

# Read from the catalogue alone, so that it cannot share a mistake with the models.
UNPROTECTED = """
SELECT relname FROM pg_class AS class
WHERE relkind IN ('r', 'p') AND relnamespace = 'public'::regnamespace
  AND (relname = 'tenants_tenant' OR relispartition OR EXISTS (
      SELECT FROM pg_attribute WHERE attrelid = class.oid AND attname = 'tenant_id'))
  AND (NOT (relrowsecurity AND relforcerowsecurity)
    OR EXISTS (
      SELECT FROM pg_policy WHERE polrelid = class.oid
        AND polroles <> ARRAY['franker_system'::regrole::oid]
        AND pg_get_expr(polqual, polrelid) NOT LIKE '%NULLIF(current_setting(''franker.tenant''%')
    OR EXISTS (
      SELECT FROM unnest(ARRAY['franker_tenant', 'franker_system']) AS role
      WHERE has_table_privilege(role, class.oid, CASE WHEN relispartition
        THEN 'SELECT, INSERT, UPDATE, DELETE, TRUNCATE' ELSE 'TRUNCATE' END)))
"""


def unprotected(db):
    return [name for (name,) in db.superuser.execute(UNPROTECTED)]


def test_every_tenant_table_and_partition_is_protected(db):
    assert unprotected(db) == []


@pytest.mark.parametrize(
    ("sabotage", "table"),
    [
        ("CREATE TABLE stray (tenant_id uuid)", "stray"),
        ("ALTER TABLE tenants_apikey NO FORCE ROW LEVEL SECURITY", "tenants_apikey"),
        ("CREATE POLICY leak ON tenants_apikey USING (true)", "tenants_apikey"),
        ("GRANT TRUNCATE ON tenants_apikey TO franker_system", "tenants_apikey"),
    ],
)
def test_the_catalogue_check_notices_an_unprotected_table(db, sabotage, table):
    with db.superuser.transaction(force_rollback=True):
        db.superuser.execute(sabotage)
        assert unprotected(db) == [table]


def test_a_scope_shows_one_tenant_and_ends_with_its_block(acme, rival):
    with acme.scope():
        assert [tenant.name for tenant in Tenant.objects.all()] == ["Acme"]
        with system_scope():
            assert Tenant.objects.count() == 2
        assert Tenant.objects.count() == 1
    assert Tenant.objects.count() == 0


def test_a_failed_inner_scope_gives_back_the_outer_one(acme, rival):
    with acme.scope():
        with pytest.raises(ZeroDivisionError), system_scope():
            _ = 1 / 0
        assert [tenant.name for tenant in Tenant.objects.all()] == ["Acme"]


def test_a_tenant_cannot_write_a_row_for_another(acme, rival):
    with pytest.raises(ProgrammingError, match="row-level security"), acme.scope():
        ApiKey.objects.create(tenant_id=rival.id, name="x", digest="x", scopes=[])


@pytest.mark.parametrize(
    "statement",
    ["TRUNCATE tenants_apikey", "CREATE TABLE mine (id int)", "DROP TABLE tenants_apikey"],
)
def test_runtime_roles_cannot_change_the_schema(db, statement):
    with pytest.raises(ProgrammingError, match=r"permission denied|must be owner"), system_scope():
        sql.execute(statement)


class Forgetful(TenantView):
    def get(self, request):
        return JsonResponse({"names": [tenant.name for tenant in Tenant.objects.all()]})


urlpatterns = [
    path("api/v1/forgetful", Forgetful.as_view()),
    path("api/v1/unscoped", lambda request: JsonResponse({"keys": ApiKey.objects.count()})),
]


def test_a_request_without_a_filter_or_a_scope_sees_nothing_of_others(acme, rival, settings):
    settings.ROOT_URLCONF = __name__

    assert rival.api.get("/forgetful").json() == {"names": ["Rival"]}
    assert rival.api.get("/unscoped").json() == {"keys": 0}


def test_a_task_that_follows_another_tenants_task_sees_nothing(acme):
    def look():
        return sql.rows("SELECT pg_backend_pid(), count(*) FROM tenants_apikey")[0]

    @task(queue="slow")
    def scoped():
        with acme.scope():
            return look()

    @task(queue="slow")
    def unscoped():
        return look()

    connection.ensure_connection()
    (first_connection, seen_first), (second_connection, seen_second) = (
        each.apply().get() for each in (scoped, unscoped)
    )

    assert first_connection == second_connection
    assert (seen_first, seen_second) == (1, 0)
