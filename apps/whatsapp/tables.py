import csv
from pathlib import Path


def read_table(name: str) -> list[dict[str, str]]:
    """The rows of one of the tables that ship in `data`."""
    with (Path(__file__).parent / "data" / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
