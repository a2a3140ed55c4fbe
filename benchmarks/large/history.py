"""Four weeks of messages, with their contacts, books and logs, copied in SQL from the specimens."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple
from uuid import UUID

import psycopg

from apps.contacts.search import hashes
from apps.contacts.search.indexing import index_backlog
from apps.core import crypto, sql
from apps.reports.usage.compaction import recount_all
from benchmarks.bench import Bench
from benchmarks.cloning import clone
from benchmarks.large.specimens import Specimens

DAYS = 28
MESSAGES_PER_CONTACT = 10
# In per cent. Only the specimens' tenant has campaigns: for the others, those count as "read".
MIX = {"campaign": 30, "read": 32, "delivered": 25, "failed": 3, "received": 10}

_PEOPLE = f"""
CREATE UNLOGGED TABLE staging.person AS
SELECT uuidv7(-(1 + random()) * interval '{DAYS + 1} days') AS contact_id,
    gen_random_uuid() AS person_key, row_number() OVER () AS serial, owner.tenant_id,
    number.id AS number_id, template.id AS template_id, waba.meta_id AS waba_id, waba.portfolio_id,
    NULL::bytea AS name, NULL::bytea AS name_hashes
FROM unnest(%s::uuid[], %s::int[]) AS owner(tenant_id, contacts)
JOIN whatsapp_waba AS waba USING (tenant_id)
JOIN whatsapp_number AS number ON number.waba_id = waba.id
JOIN whatsapp_template AS template ON template.waba_id = waba.id,
generate_series(1, contacts)
ORDER BY contact_id
"""

_NAME = """
UPDATE staging.person SET name = new.name, name_hashes = new.name_hashes
FROM json_to_recordset(%s) AS new(serial bigint, name bytea, name_hashes bytea)
WHERE person.serial = new.serial
"""

_CAMPAIGNS = f"""
CREATE UNLOGGED TABLE staging.campaign AS
SELECT day, uuidv7(-day * interval '1 day') AS id FROM generate_series(1, {DAYS}) AS day
"""

# 37 and 100 have no common factor, so each hundred messages in a row have the whole mix.
# In the order of ids, tenants' rows are as scattered over the tables as traffic leaves them.
_MESSAGES = f"""
CREATE UNLOGGED TABLE staging.message AS
SELECT message.*, uuid_extract_timestamp(message.id) AS at, campaign.id AS campaign_id FROM (
    SELECT uuidv7(-interval '1 minute' - age * interval '1 day') AS id, *,
        (CASE WHEN tenant_id = %(tenant)s THEN %(own_mix)s::uuid[] ELSE %(mix)s::uuid[] END)
            [(serial * {MESSAGES_PER_CONTACT} + turn) * 37 %% 100 + 1] AS specimen
    FROM (
        SELECT *, random() * {DAYS} AS age
        FROM staging.person, generate_series(1, {MESSAGES_PER_CONTACT}) AS turn) AS planned
) AS message
LEFT JOIN staging.campaign ON day = ceil(age) AND specimen = %(campaign)s
ORDER BY message.id
"""

_PAY = """
UPDATE pools_pool AS pool SET top_up = top_up - spent
FROM (
    SELECT new.tenant_id, sum(charged * count) AS spent
    FROM (SELECT tenant_id, specimen, count(*) FROM staging.message GROUP BY 1, 2) AS new
    JOIN messaging_message AS old ON old.id = specimen GROUP BY 1) AS added
WHERE pool.tenant_id = added.tenant_id
"""

_TALLY = """
INSERT INTO campaigns_tally (id, tenant_id, campaign_id, kind, error_code, count, charged, folded)
SELECT uuidv7(), old.tenant_id, new.campaign_id, status, '', count, count * charged, true
FROM (
    SELECT campaign_id, specimen, count(*) FROM staging.message
    WHERE campaign_id IS NOT NULL GROUP BY 1, 2) AS new
JOIN messaging_message AS old ON old.id = specimen
"""

_TO_INDEX = """
INSERT INTO contacts_searchbacklog (id, tenant_id, contact_ids)
SELECT uuidv7(), tenant_id, array_agg(contact_id) FROM staging.person
GROUP BY tenant_id, serial / 500
"""
_UNINDEXED = "SELECT coalesce(sum(cardinality(contact_ids)), 0) FROM contacts_searchbacklog"

_TIMES = ("created_at", "accepted_at", "sent_at", "delivered_at", "read_at", "ended_at")


class _Copy(NamedTuple):
    """The arguments of one `clone`."""

    table: str
    where: str
    changes: Mapping[str, str]
    new: str = "staging.message"
    on: str = "true"


def add_history(bench: Bench, specimens: Specimens, counts: Mapping[UUID, int]) -> None:
    """Give each of these tenants about so many more messages."""
    with _loading(bench) as loader:
        _plan(loader, specimens, counts)
        copies = [*_messages(specimens), *_books(specimens), *_people(specimens), *_logs(specimens)]
        with ThreadPoolExecutor(2) as threads:
            list(threads.map(lambda copy: _copy(bench, copy), copies))
        loader.database.execute(f"{_PAY}; {_TALLY}; {_TO_INDEX}; DROP SCHEMA staging CASCADE")
        _index_contacts(bench)
        with ThreadPoolExecutor(1) as thread:
            vacuum = thread.submit(loader.database.execute, "VACUUM ANALYZE")
            recount_all()
            vacuum.result()
        loader.database.execute("VACUUM ANALYZE reports_usage, reports_takings")
        loader.database.execute("CHECKPOINT")


@contextmanager
def _loading(bench: Bench) -> Iterator[Bench]:
    with psycopg.connect(bench.stack.settings["DATABASE_URL"], autocommit=True) as database:
        # Checking foreign keys row by row would take longer than all the rest.
        database.execute("SET session_replication_role = replica")
        database.execute("SET work_mem = '512MB'; SET enable_mergejoin = off")
        yield replace(bench, database=database)


def _plan(loader: Bench, specimens: Specimens, counts: Mapping[UUID, int]) -> None:
    contacts = [max(1, round(count / MESSAGES_PER_CONTACT)) for count in counts.values()]
    kinds, models = [kind for kind, share in MIX.items() for _ in range(share)], specimens.messages
    loader.database.execute(f"CREATE SCHEMA staging; {_CAMPAIGNS}")
    loader.database.execute(_PEOPLE, [list(counts), contacts])
    loader.database.execute(
        _MESSAGES,
        {
            "tenant": specimens.tenant,
            "campaign": models["campaign"],
            "own_mix": [models[kind] for kind in kinds],
            "mix": [models["read" if kind == "campaign" else kind] for kind in kinds],
        },
    )
    _name_people(loader)
    loader.database.execute("ANALYZE staging.message (specimen, tenant_id, age, turn)")


def _name_people(loader: Bench) -> None:
    """Here and not in SQL, since the database has no keys."""
    people = []
    for serial, tenant_id in loader.database.execute(
        "SELECT serial, tenant_id FROM staging.person"
    ):
        name = f"Customer {serial:07}"
        encrypted, hashed = crypto.encrypt(name.encode()), hashes.of_name(tenant_id, name)
        people.append({"serial": serial, "name": encrypted, "name_hashes": hashed})
    loader.database.execute(_NAME, [sql.records(people)])


def _index_contacts(bench: Bench) -> None:
    def left() -> int:
        index_backlog()
        return bench.value(_UNINDEXED)

    with bench.timed("Indexing contacts", bench.value(_UNINDEXED)):
        bench.wait_for("Contacts to index", left, 0)


def _copy(bench: Bench, copy: _Copy) -> None:
    with _loading(bench) as loader:
        clone(loader, **copy._asdict())


def _messages(specimens: Specimens) -> Iterator[_Copy]:
    own = f"IN ({_listed(specimens)})"
    changes = {
        **_taken("id", "tenant_id", "number_id", "contact_id", "person_key", "campaign_id"),
        **{name: f"new.at + (old.{name} - old.created_at)" for name in (*_TIMES, "charged_at")},
        "template_id": "CASE WHEN old.template_id IS NOT NULL THEN new.template_id END",
        "message_id": "new.id",
    }
    for table in ("messaging_message", "messaging_messagecontent"):
        yield _Copy(table, f"id {own}", changes, on="old.id = specimen")
    # The key of a wamid is a hash, so these scatter over their index as real ones do.
    for table, id in {
        "messaging_wamid": "gen_random_uuid()",
        "messaging_attempt": "new.id",
    }.items():
        yield _Copy(
            table, f"message_id {own}", changes | {"id": id}, on="old.message_id = specimen"
        )
    campaign = f"id = '{specimens.campaign}'"
    times = ("created_at", "launched_at", "started_at", "finished_at")
    changes = {"id": "new.id", **dict.fromkeys(times, "uuid_extract_timestamp(new.id)")}
    yield _Copy("campaigns_campaign", campaign, changes, new="staging.campaign")


def _books(specimens: Specimens) -> Iterator[_Copy]:
    changes = {
        **_taken("id", "tenant_id", "waba_id"),
        **dict.fromkeys(["reference", "text"], "'charge:' || new.id || ':0'"),
        "message_id": "new.id",
        "occurred_at": "new.at",
    }
    own = f"message_id IN ({_listed(specimens)})"
    yield _Copy("ledger_entry", own, changes, on="old.message_id = specimen")
    reference = (
        f"tenant_id = '{specimens.tenant}' AND text = 'charge:{specimens.messages['read']}:0'"
    )
    charged = f"specimen IN (SELECT message_id FROM ledger_entry WHERE {own})"
    yield _Copy("ledger_reference", reference, changes, on=charged)


def _people(specimens: Specimens) -> Iterator[_Copy]:
    changes = {
        **_taken("tenant_id", "contact_id", "name", "name_hashes"),
        "id": "new.contact_id",
        "keys": "ARRAY[new.person_key]",
        "key": "new.person_key",
        "label_ids": "CASE WHEN new.tenant_id = old.tenant_id THEN old.label_ids ELSE '{}' END",
    }
    for table, where in {
        "contacts_contact": f"id = '{specimens.contact}'",
        "contacts_contactchange": f"id = '{specimens.contact}'",
        "contacts_identity": f"""(tenant_id, key) = (
            SELECT tenant_id, keys[1] FROM contacts_contact WHERE id = '{specimens.contact}')""",
    }.items():
        yield _Copy(table, where, changes, new="staging.person")

    def latest(condition: str) -> str:
        return f"""(SELECT DISTINCT ON (contact_id) * FROM staging.message WHERE {condition}
            ORDER BY contact_id, id DESC)"""

    received = f"'{specimens.messages['received']}'"
    changes = {
        **_taken("id", "tenant_id", "number_id", "contact_id", "portfolio_id", "person_key", "at"),
        "last_message_id": "new.id",
        "state": "CASE WHEN age < 2 THEN 'open' ELSE 'closed' END",
        "unread": "(age < 0.2)::int",
    }
    conversation = f"id = '{specimens.conversation}'"
    yield _Copy("messaging_conversation", conversation, changes, latest(f"specimen = {received}"))
    reach = "id = (SELECT id FROM messaging_reach LIMIT 1)"
    yield _Copy("messaging_reach", reach, changes, latest(f"age < 1 AND specimen <> {received}"))


def _logs(specimens: Specimens) -> Iterator[_Copy]:
    """A request for every five messages, and for every ten of the one tenant, a webhook."""
    changes = {**_taken("id", "tenant_id", "contact_id"), "event_id": "new.id", "created_at": "at"}
    yield _Copy("tenants_loggedrequest", f"id = '{specimens.request}'", changes, on="turn <= 2")
    delivery = f"id = '{specimens.delivery}'"
    yield _Copy(
        "events_delivery", delivery, changes, on="turn = 1 AND new.tenant_id = old.tenant_id"
    )


def _listed(specimens: Specimens) -> str:
    return ", ".join(f"'{id}'" for id in specimens.messages.values())


def _taken(*columns: str) -> dict[str, str]:
    return {column: f"new.{column}" for column in columns}
