"""schemathesis against every route, with valid and invalid requests and mostly real ids."""

import os
import socket
import zlib
from urllib.parse import urlsplit

import pytest
import schemathesis
from schemathesis.engine import events, from_schema

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "0"))
# Each part has a fresh company, and is short enough for a time limit.
PARTS = int(os.environ.get("FUZZ_PARTS", "3"))
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
CONFIG = {
    "seed": int(os.environ.get("FUZZ_SEED", "1")),
    "suppress-health-check": ["all"],
    "continue-on-failure": True,
    "max-redirects": 0,
    "request-timeout": 60,
    "checks": {"enabled": False, **{name: {"enabled": True} for name in CHECKS}},
    "generation": {"max-examples": EXAMPLES or 2, "database": "none", "no-shrink": True},
    "phases": {"coverage": {"enabled": bool(EXAMPLES)}, "stateful": {"enabled": False}},
}


def stage_of(operation):
    """Reads come after the writes that give them odd rows, and what destroys comes last."""
    method, path = operation.method.upper(), operation.path
    if method == "GET":
        return 1
    return 2 if method == "DELETE" or path.endswith("/erase") or "/admin/" in path else 0


@pytest.fixture
def refused_connections(site, meta, valkey, monkeypatch):
    """Python's sockets reach this test's servers and nothing else. Lists what else was tried."""
    ours = {("127.0.0.1", urlsplit(url).port) for url in (site, meta.sandbox.url, valkey.url)}
    connect, refused = socket.socket.connect, []

    def guarded(self, address):
        if address not in ours:
            refused.append(address)
            raise ConnectionRefusedError(address)
        return connect(self, address)

    monkeypatch.setattr(socket.socket, "connect", guarded)
    monkeypatch.setenv("no_proxy", "*")
    return refused


@pytest.fixture
def real_keys_and_ids(belongings, acme, staff):
    @schemathesis.hook
    def before_call(context, case, kwargs):
        method, path = case.operation.method.upper(), case.operation.path
        key = staff.key if "/admin/" in path else acme.api.key
        case.headers = {**(case.headers or {}), "Authorization": f"Bearer {key}"}
        real = belongings.values_for(method, path)
        if real and zlib.crc32(ascii(case.path_parameters).encode()) % 8:
            case.path_parameters = real

    yield
    schemathesis.hooks.unregister(before_call)


@pytest.mark.parametrize("part", range(PARTS))
def test_no_request_causes_a_server_error_or_an_answer_outside_the_schema(
    part, real_keys_and_ids, openapi, site, refused_connections, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    paths = list(openapi["paths"].items())
    openapi["paths"] = dict(paths[len(paths) * part // PARTS : len(paths) * (part + 1) // PARTS])
    config = schemathesis.Config.from_dict({**CONFIG, "base-url": site})
    schema = schemathesis.openapi.from_dict(openapi, config=config)
    faults, tried, succeeded = {}, set(), set()

    for stage in range(3):
        chosen = schema.include(lambda context, stage=stage: stage_of(context.operation) == stage)
        for event in from_schema(chosen).execute():
            if isinstance(event, events.FatalError):
                raise event.exception
            if isinstance(event, events.NonFatalError):
                faults[event.label, "error"] = repr(event.value)
            if isinstance(event, events.ScenarioFinished):
                for id, interaction in event.recorder.interactions.items():
                    tried.add(event.label)
                    if interaction.response and interaction.response.status_code < 300:
                        succeeded.add(event.label)
                    for check in event.recorder.checks.get(id, []):
                        if info := check.failure_info:
                            told = f"{info.failure.message[:500]}\n{info.code_sample[:800]}"
                            faults.setdefault((event.label, check.name), told)

    assert not faults, "\n\n".join(f"{where}\n{what}" for where, what in faults.items())
    assert refused_connections == []
    assert len(tried) == sum(map(len, openapi["paths"].values()))
    # Otherwise only error bodies would have been held against the schema.
    assert EXAMPLES or len(succeeded) > len(tried) / 3, sorted(tried - succeeded)
