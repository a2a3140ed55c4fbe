"""A file of contacts in five countries, and the steps from it to a quotation."""

import csv
import io
from typing import Any, NamedTuple

from benchmarks.bench import Bench
from benchmarks.figures import verify
from benchmarks.tenants import Company

LABEL = "customers"
# How each country's numbers begin in the file, before the last six digits.
_PREFIXES = {
    "IN": "+91 9876 ",
    "GB": "+44 7400 ",
    "DE": "0049 15123-",
    "ID": "+62 8123",
    "ES": "+34 612 ",
}
# One row in this many has a number that is cut short.
_SPOILED_EVERY = 97
# A count that grows while the import runs, and nothing once it has ended.
_PROGRESS = """
SELECT CASE WHEN finished_at IS NULL THEN created END FROM contacts_import WHERE id = %s
"""


class Audience(NamedTuple):
    file: bytes
    rows: int
    # The country of each usable number, by its digits.
    countries: dict[str, str]


def make_audience(rows: int) -> Audience:
    text, countries, prefixes = io.StringIO(), {}, list(_PREFIXES.items())
    writer = csv.writer(text)
    writer.writerow(["Name", "Phone", "City"])
    for row in range(rows):
        country, phone = prefixes[row % len(prefixes)]
        if (row + 1) % _SPOILED_EVERY:
            phone += f"{row:06}"
            countries["".join(filter(str.isdigit, phone)).lstrip("0")] = country
        else:
            phone = phone[:5]
        writer.writerow([f"Customer {row}", phone, f"Town {row % 500}"])
    return Audience(text.getvalue().encode(), rows, countries)


def import_audience(bench: Bench, company: Company, audience: Audience) -> None:
    form = {"data": {"label": LABEL}, "files": {"file": ("contacts.csv", audience.file)}}
    id = bench.api("POST", "/imports", key=company.key, **form)["id"]
    bench.wait_for("The import's progress", lambda: bench.value(_PROGRESS, id), None, every=0.02)
    job, valid = bench.api("GET", f"/imports/{id}", key=company.key), len(audience.countries)
    outcome = (job["status"], job["created"], job["rejected"])
    verify("The import", outcome, ("done", valid, audience.rows - valid))


def quote_campaign(bench: Bench, company: Company, audience: Audience) -> dict[str, Any]:
    """Draft a campaign to everybody imported, and return its quotation."""
    draft = {
        "name": "Benchmark",
        "template": {"name": "offer", "language": "en"},
        "variables": {"1": {"field": "name", "fallback": "there"}},
        "audience": {"labels": [LABEL]},
    }
    id = bench.api("POST", "/campaigns", key=company.key, json=draft)["id"]
    quotation = bench.api("POST", f"/campaigns/{id}/quote", key=company.key, json={})
    verify("Valid recipients", quotation["valid_recipients"], len(audience.countries))
    countries = set(audience.countries.values())
    verify("Countries quoted", {item["country"] for item in quotation["items"]}, countries)
    return quotation
