import csv
from decimal import Decimal
from pathlib import Path

from django.db import migrations

DATA = Path(__file__).parent.parent / "data"
CATEGORIES = ["marketing", "utility", "authentication", "authentication_international", "service"]


def read(name):
    with (DATA / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def load(apps, schema_editor):
    RateCard, Rate, MarketPrefix = (
        apps.get_model("pricing", name) for name in ("RateCard", "Rate", "MarketPrefix")
    )
    rows = read("rates-usd.csv")
    card = RateCard.objects.create(
        effective_on=rows[0]["effective_date"],
        currency=rows[0]["currency"],
        status="confirmed",
        source="Meta's list rates, compiled by Tobachat (CC BY 4.0)",
    )
    Rate.objects.bulk_create(
        Rate(card=card, market=row["market"], category=category, amount=Decimal(row[category]))
        for row in rows
        for category in CATEGORIES
        if row[category]
    )
    MarketPrefix.objects.bulk_create(
        MarketPrefix(prefix=row["prefix"], country=row["iso2"], market=row["market"])
        for row in read("markets.csv")
    )


class Migration(migrations.Migration):
    dependencies = [("pricing", "0001_initial")]

    operations = [migrations.RunPython(load, migrations.RunPython.noop)]
