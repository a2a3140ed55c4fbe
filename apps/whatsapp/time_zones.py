"""Meta reports a WABA's time zone as an id of its own. data/time_zones.csv names each."""

from functools import cache
from zoneinfo import available_timezones

from apps.whatsapp.tables import read_table


def zone_name(meta_time_zone_id: str) -> str | None:
    return _names().get(meta_time_zone_id)


@cache
def _names() -> dict[str, str]:
    by_id = {row["id"]: row["zone"] for row in read_table("time_zones.csv")}
    return {name: name for name in available_timezones()} | by_id
