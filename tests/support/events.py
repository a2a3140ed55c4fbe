from apps.events import alerts, outbox
from tests.support.api import ok


def emit(company, type="message.delivered", data=None, *, count=1, **fields):
    with company.scope():
        outbox.emit([outbox.NewEvent(company.tenant.id, type, data or {}, **fields)] * count)


def alert(company, **fields):
    notice = {"kind": "balance.low", "title": "Your balance is low", "body": "Top up.", **fields}
    with company.scope():
        return alerts.raise_alert(tenant_id=company.tenant.id, **notice)


def deliveries(company, **filters):
    return ok(company.api.get("/webhook-deliveries", **filters))["results"]


def listed_alerts(company, **filters):
    return ok(company.api.get("/alerts", **filters))["results"]
