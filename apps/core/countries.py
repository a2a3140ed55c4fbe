from functools import cache
from importlib.resources import files


@cache
def country_names() -> dict[str, str]:
    """By ISO 3166 code."""
    table = files("tzdata").joinpath("zoneinfo", "iso3166.tab").read_text(encoding="utf-8")
    names = dict(line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    return {**names, "GB": "United Kingdom"}
