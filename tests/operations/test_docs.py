"""The manual's links, and the code that it names, exist."""

import ast
import re
from pathlib import Path

import pytest
from django.utils.module_loading import import_string

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [*ROOT.glob("*.md"), *DOCS.rglob("*.md")]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def links(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in link:
            path, _, anchor = link.partition("#")
            yield (page.parent / path).resolve() if path else page, anchor


def test_every_link_leads_somewhere():
    broken = [
        (page.name, target.name, anchor)
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]

    assert broken == []


def test_the_index_lists_every_page():
    listed = {target for target, _ in links(DOCS / "README.md")}

    assert set(DOCS.rglob("*.md")) - listed == {DOCS / "README.md"}


def test_every_file_that_is_named_exists():
    names = {name for page in PAGES for name in re.findall(r"`(\w+/[\w/]+\.py)`", prose(page))}

    assert [e for e in names if not ((ROOT / e).exists() or (ROOT / "apps" / e).exists())] == []


def test_the_walk_through_a_message_names_real_functions():
    steps = re.findall(r"\| `(\S+\.py)` \| `(\w+)` \|", prose(DOCS / "developing/one-message.md"))

    assert len(steps) > 20
    for path, function in steps:
        nodes = ast.walk(ast.parse((ROOT / "apps" / path).read_text()))
        assert function in {each.name for each in nodes if isinstance(each, ast.FunctionDef)}, path


def test_public_names_import_and_deprecated_ones_warn():
    sections = prose(DOCS / "developing/public-names.md").split("## Deprecated")
    public, deprecated = (re.findall(r"`((?:apps|config)\.[\w.]+)`", each) for each in sections)

    assert all(map(import_string, public))
    assert deprecated
    for name in deprecated:
        with pytest.warns(DeprecationWarning, match="is deprecated"):
            assert import_string(name)
