import time

from tests.support.messages import change, envelope
from tests.support.sandbox import PHONE


def received(shop, messages, sender=PHONE):
    """A webhook with exactly these messages, odd as they may be. Their ids are wamid.0 and on."""
    common = {"from": sender[1:], "timestamp": str(int(time.time()))}
    numbered = [{**common, "id": f"wamid.{place}", **each} for place, each in enumerate(messages)]
    return envelope(shop.account, change(shop.account, messages=numbered))
