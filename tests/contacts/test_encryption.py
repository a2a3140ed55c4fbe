"""Names are not readable in the database, after an upgrade and a change of key too."""

import base64

from django.db import connection
from django.db.migrations.loader import MigrationLoader

from apps.contacts import tasks
from apps.core import migrating, rotation
from tests.support.api import ok
from tests.support.dumps import tables_showing
from tests.support.messages import phone

AS_RELEASED = """
SET session_replication_role = replica;
ALTER TABLE contacts_contact ALTER name TYPE varchar(200)
    USING CASE WHEN name IS NULL THEN '' ELSE 'Émile: Zola' END, ALTER name SET NOT NULL;
UPDATE contacts_contact SET name_hashes = NULL;
ALTER TABLE contacts_contactchange ALTER before TYPE jsonb USING NULL,
    ALTER after TYPE jsonb USING '{"name": "Émile: Zola", "labels": []}';
ALTER TABLE contacts_savedaudience ALTER description TYPE jsonb
    USING '{"filter": {"search": "Zola"}}';
RESET session_replication_role;
"""


def names(company, path, **query):
    return [each["name"] for each in ok(company.api.get(path, **query))["results"]]


def test_names_are_encrypted_and_outlive_a_change_of_key(acme, db, settings):
    id = ok(acme.api.post("/contacts", {"phone": phone(1), "name": "Émile Zola"}))["id"]
    ok(acme.api.patch(f"/contacts/{id}", {"name": "Emile Zola", "fields": {"city": "Paris"}}))
    ok(acme.api.post("/audiences", {"name": "He", "description": {"filter": {"search": "Zola"}}}))
    history = ok(acme.api.get("/contact-changes"))["results"]
    assert (tables_showing(db, "Zola"), tables_showing(db, "Paris")) == ([], ["contacts_contact"])

    new_key = "new:" + base64.b64encode(bytes(range(32))).decode()
    settings.ENCRYPTION_KEYS = [new_key, *settings.ENCRYPTION_KEYS]
    assert not any(progress.left for progress in rotation.rotate())
    settings.ENCRYPTION_KEYS = [new_key]

    assert names(acme, "/contacts", audience="He") == ["Emile Zola"]
    assert ok(acme.api.get("/contact-changes"))["results"] == history
    assert history[0]["before"]["name"] == "Émile Zola"


def test_the_migration_encrypts_what_the_release_stored_and_can_run_twice(acme, db, monkeypatch):
    for position, name in enumerate(["a", "", "b", "c"]):
        ok(acme.api.post("/contacts", {"phone": phone(position), "name": name}))
    ok(acme.api.post("/audiences", {"name": "He", "description": {"all": True}}))
    db.superuser.execute(AS_RELEASED)
    assert len(tables_showing(db, "Zola")) == 3
    monkeypatch.setattr(migrating, "BATCH_SIZE", 2)

    with connection.as_owner():
        loader = MigrationLoader(None)
        migration = loader.get_migration("contacts", "0003_encrypt_names")
        for _ in range(2):
            with connection.schema_editor(atomic=False) as editor:
                migration.apply(loader.project_state(migration.dependencies[0]), editor)

    assert tables_showing(db, "Zola") == []
    assert names(acme, "/contacts") == ["Émile: Zola", "Émile: Zola", "", "Émile: Zola"]
    assert names(acme, "/contacts", audience="He") == ["Émile: Zola"] * 3
    assert (tasks.index_contacts(), names(acme, "/contacts", q="emile")) == (3, ["Émile: Zola"] * 3)
    history = ok(acme.api.get("/contact-changes"))["results"]
    assert [(each["before"], each["after"]["name"]) for each in history] == [
        (None, "Émile: Zola")
    ] * 4
