"""The alert rules and the dashboard in monitoring/, held against what /metrics really gives."""

import json
import re
import shutil
import subprocess

import pytest
import yaml

from apps.local.programs import PROJECT_ROOT
from apps.reports.tasks import reconcile_until_now

FOLDER = PROJECT_ROOT / "monitoring"
RULES = [
    rule
    for group in yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"]
    for rule in group["rules"]
]
PANEL_QUERIES = [
    target["expr"].replace("$__rate_interval", "5m")
    for panel in json.loads((FOLDER / "dashboard.json").read_text())["panels"]
    for target in panel.get("targets", [])
]
MANUAL = (PROJECT_ROOT / "docs/running/operations.md").read_text()


@pytest.fixture
def promtool():
    if not shutil.which("promtool"):
        pytest.skip("promtool is not installed. Debian has it in the package `prometheus`.")

    def run(*arguments, **options):
        result = subprocess.run(
            ["promtool", *arguments], cwd=FOLDER, capture_output=True, text=True, **options
        )
        assert result.returncode == 0, result.stdout + result.stderr

    return run


def test_each_rule_fires_when_it_should_and_only_then(promtool):
    promtool("check", "config", "--syntax-only", "prometheus.yml")
    promtool("test", "rules", "alerts.test.yml")
    tested = re.findall(r"alertname: (\w+)", (FOLDER / "alerts.test.yml").read_text())
    assert set(tested) == {rule["alert"] for rule in RULES}


def test_the_dashboards_queries_parse(promtool, tmp_path):
    rules = [{"record": f"query{n}", "expr": query} for n, query in enumerate(PANEL_QUERIES)]
    (tmp_path / "panels.yml").write_text(json.dumps({"groups": [{"name": "all", "rules": rules}]}))
    promtool("check", "rules", tmp_path / "panels.yml")


def test_a_scrape_is_well_formed(promtool, scrape, shop):
    shop.deliver()
    promtool("check", "metrics", input=scrape().text)


def test_queries_name_only_metrics_and_labels_that_exist(scrape, shop, settings):
    settings.PAIR_BURST = 1
    shop.deliver()
    shop.deliver()
    shop.meta.post(b"unreadable")
    shop.meta.flush()
    reconcile_until_now()
    seen = scrape()

    for query in [*PANEL_QUERIES, *(rule["expr"] for rule in RULES)]:
        labels = set()
        for name in re.findall(r"\b(?:franker|django)_\w+", query):
            assert seen.series(name), f"{name} in {query}"
            labels.update(*(each.labels for each in seen.series(name)))
        used = re.findall(r'(\w+)="', query)
        used += [name for group in re.findall(r"by \((.*?)\)", query) for name in group.split(", ")]
        assert set(used) <= labels, query


def test_the_manual_explains_every_metric_and_alert(scrape):
    names = [family.name.removeprefix("franker_") for family in scrape().families]
    names += [rule["alert"] for rule in RULES]
    assert [name for name in names if f"`{name}" not in MANUAL] == []
