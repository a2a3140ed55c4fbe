"""Prints, as JSON, what an installed Franker offers or answers.

The release's interpreter runs this file too, so it uses only what every release has.

    python probe.py names KEYS     its routes, commands, settings, tasks, events and metrics
    python probe.py answers KEYS   the answer to every GET route, or to the paths on stdin
"""

import csv
import inspect
import io
import json
import re
import sys
from pathlib import Path

import django
from django.conf import settings
from django.core.management import get_commands, load_command_class
from django.test import Client
from django.urls import URLResolver, get_resolver

FIRST_QUEUES = ("dispatch", "settle", "events", "slow")
API = "/api/v1"
ROWS_PER_LIST = 8


def get(path, keys):
    key = keys["staff" if path.startswith((f"{API}/admin/", "/metrics")) else "tenant"]
    return Client(headers={"Authorization": f"Bearer {key}", "Host": "localhost"}).get(path)


def routes(patterns, prefix=""):
    for each in patterns:
        # A parameter's name is no part of the URL.
        route = prefix + re.sub(r"<(\w+:)?\w+>", "<>", str(each.pattern))
        if isinstance(each, URLResolver):
            yield from routes(each.url_patterns, route)
        elif apps := re.fullmatch(r"admin/\^\(\?P<>(.+)\)/\$", route):
            # The admin lists its apps in one pattern, which grows with each new app.
            yield from (f"admin/{name}/" for name in apps[1].split("|"))
        else:
            yield route


def operations(keys):
    schema = get(f"{API}/openapi.json?format=json", keys).json()
    for path, methods in schema["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}"
            for parameter in operation.get("parameters", []):
                yield f"{method.upper()} {path} {parameter['name']}"
            for content in operation.get("requestBody", {}).get("content", {}).values():
                name = content["schema"].get("$ref", "").rpartition("/")[2]
                body = schema["components"]["schemas"].get(name, content["schema"])
                yield from (f"{method.upper()} {path} {key}" for key in body.get("properties", {}))


def commands():
    for name, app in get_commands().items():
        if app.startswith("apps."):
            parser = load_command_class(app, name).create_parser("franker", name)
            yield name
            yield from (f"{name} {flag}" for flag in re.findall(r"--[\w-]+", parser.format_help()))


def tasks():
    from config.celery import app

    app.loader.import_default_modules()
    for name, task in app.tasks.items():
        if name.startswith("apps."):
            # A task may move, but only to a queue that every installation has a worker for.
            queue = app.amqp.router.route({}, name)["queue"].name
            yield f"{name} on {'a first queue' if queue in FIRST_QUEUES else queue}"
            yield from (
                f"{name}({argument})" for argument in inspect.signature(task.run).parameters
            )


def metrics(keys):
    from apps.core.metrics.registry import REGISTRY

    yield from re.findall(r"^# TYPE (.+)$", get("/metrics", keys).text, re.MULTILINE)
    for name, metric in REGISTRY._names_to_collectors.items():
        yield f"{name}{list(metric._labelnames)}"


def environment_variables():
    reading = re.compile(r"""\b(?:env(?:\.\w+)?|environ\.get|given_setting)\(\s*["']([A-Z]\w+)""")
    sources = [*Path().glob("config/**/*.py"), *Path().glob("apps/**/*.py")]
    return {name for path in sources for name in reading.findall(path.read_text())}


def loggers():
    for path in Path().glob("apps/**/*.py"):
        for name in re.findall(r'getLogger\((?:__name__|"([\w.]+)")\)', path.read_text()):
            yield name or ".".join(path.with_suffix("").parts)


def names(keys):
    from apps.local.programs import THREADS_BY_QUEUE

    found = {
        "routes": routes(get_resolver().url_patterns),
        "operations": operations(keys),
        "commands": commands(),
        "settings": [*environment_variables(), *filter(str.isupper, dir(settings))],
        "tasks": tasks(),
        "queues": THREADS_BY_QUEUE,
        "events": re.findall(r'"([a-z]+\.[a-z_]+)"', get(f"{API}/event-types", keys).text),
        "metrics": metrics(keys),
        "loggers": loggers(),
    }
    return {kind: sorted(set(each)) for kind, each in found.items()}


def answer(path, keys):
    response = get(path, keys)
    content, kind = response.getvalue(), response.get("Content-Type", "").partition(";")[0]
    if kind == "application/json":
        body = json.loads(content)
    elif kind == "text/csv":
        body = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    else:
        # A PDF may be drawn differently. Any other file is compared whole.
        body = kind if kind == "application/pdf" else content.hex()
    return {"status": response.status_code, "body": body}


def every_answer(keys):
    """Each GET route. One that takes an id is asked for some rows of the list above it."""
    answers = {}
    paths = {each.split()[1] for each in operations(keys) if each.startswith(f"GET {API}/")}
    for path in sorted(paths, key=lambda each: each.count("{")):
        if "{" not in path:
            answers[f"{path}?limit=1000"] = answer(f"{path}?limit=1000", keys)
            continue
        parent, name, rest = re.fullmatch(r"(.+)/\{(\w+)\}(.*)", path).groups()
        rows = answers[f"{parent}?limit=1000"]["body"]["results"]
        for row in rows[: ROWS_PER_LIST // 2] + rows[-ROWS_PER_LIST // 2 :]:
            asked = f"{parent}/{row[name]}{rest}"
            answers[asked] = answer(asked, keys)
    return answers


if __name__ == "__main__":
    django.setup()
    wanted, keys = sys.argv[1], json.loads(sys.argv[2])
    if wanted == "names":
        result = names(keys)
    elif paths := sys.stdin.read().split():
        result = {path: answer(path, keys) for path in paths}
    else:
        result = every_answer(keys)
    json.dump(result, sys.stdout)
