"""Backdated messages. Accept, dispatch and settlement use the real services. Meta is faked here,
because the sandbox runs on the real clock and its phone page should start nearly empty."""

import secrets
from collections.abc import Sequence
from datetime import datetime, timedelta
from random import Random
from typing import Any

import orjson
from django.db.models import Count, Sum
from django.db.models.functions import TruncHour

from apps.core.ids import new_id
from apps.core.scope import tenant_scope
from apps.local.demo.accounts import Sandbox
from apps.local.demo.clock import Clock
from apps.messaging.models import Message, QueueEntry, Source
from apps.messaging.services import (
    FairScheduler,
    MetaError,
    OutboundRequest,
    Pricing,
    RawResponse,
    StatusReport,
    accept_messages,
    apply_statuses,
    claim_messages,
    parse_response,
    record_results,
)
from apps.tenants.models import Tenant

Body = dict[str, Any]

# By category: the failure rate with its error code, and the read rate of delivered messages.
_FAILURES = {"marketing": (0.05, 131049), "utility": (0.02, 131026)}
_READ = {"marketing": 0.62, "utility": 0.84, "authentication": 0.95}
_SECOND = timedelta(seconds=1)
_LONGEST_TO_READ = 150 * _SECOND


def template_body(to: str, name: str, *values: str) -> Body:
    parameters = [{"type": "text", "text": value} for value in values]
    components: list[Body] = [{"type": "body", "parameters": parameters}]
    if name == "login_code":
        components.append({**components[0], "type": "button", "sub_type": "url", "index": 0})
    template = {"name": name, "language": {"code": "en"}, "components": components}
    return {"to": to, "type": "template", "template": template}


def new_wamid() -> str:
    return f"wamid.{secrets.token_urlsafe(30)}"


class Traffic:
    def __init__(self, clock: Clock, chance: Random) -> None:
        self.clock, self.chance = clock, chance

    def accept(self, tenant: Tenant, bodies: Sequence[Body], source: Source = Source.API) -> None:
        with tenant_scope(tenant.id):
            outcomes = accept_messages(
                tenant=tenant, bodies=bodies, source=source, now=self.clock.now()
            )
        for refusal, message, *_ in outcomes:
            # A message to an opted-out recipient is stored as blocked, which the demo shows.
            if refusal and not (message and refusal.code == "recipient_suppressed"):
                raise refusal

    def deliver(self, *, surely: bool = False) -> list[StatusReport]:
        """Send all queued messages and apply random statuses. With `surely`, all are read."""
        reports = []
        while QueueEntry.objects.exists():
            sends = claim_messages(FairScheduler(), slots=1000, horizon=_SECOND).sends
            if results := [parse_response(self._answer(send)) for send in sends]:
                record_results(results, now=self.clock.now())
                sent = Message.objects.filter(id__in=[send.message_id for send in sends])
                for message in sent.order_by("id"):
                    reports += self._statuses(message, surely=surely)
            self.clock.skip(_SECOND)
        self.clock.skip(_LONGEST_TO_READ)
        apply_statuses(reports, now=self.clock.now())
        return reports

    def _answer(self, send: OutboundRequest) -> RawResponse:
        body = orjson.dumps({"messaging_product": "whatsapp", "messages": [{"id": new_wamid()}]})
        seconds = self.chance.uniform(0.11, 0.24)
        return RawResponse(send, attempt_id=new_id(), seconds=seconds, http_status=200, body=body)

    def _statuses(self, message: Message, *, surely: bool) -> list[StatusReport]:
        def report(status: str, after: timedelta, **details: Any) -> StatusReport:
            assert message.number_id
            at = self.clock.now() + after
            return StatusReport(message.number_id, message.wamid, status, at, **details)

        category = message.category
        share, code = _FAILURES.get(category, (0, 0))
        if not surely and self.chance.random() < share:
            return [report("failed", _SECOND, error=MetaError(code))]
        pricing = Pricing("free_customer_service" if category == "service" else "regular", category)
        reports = [
            report("sent", _SECOND, pricing=pricing),
            report("delivered", self.chance.randint(2, 9) * _SECOND, pricing=pricing),
        ]
        if surely or self.chance.random() < _READ.get(category, 1):
            reports.append(report("read", self.chance.uniform(0.1, 1) * _LONGEST_TO_READ))
        return reports


def tell_sandbox_of_deliveries(sandbox: Sandbox, *, since: datetime) -> None:
    """Add deliveries to the sandbox's analytics, or reconciliation would report mismatches."""
    delivered = Message.objects.filter(delivered_at__gte=since)
    for number_id, country, category, hour, volume, cost in delivered.values_list(
        "number__meta_id", "country", "category", TruncHour("delivered_at")
    ).annotate(Count("id"), Sum("meta_cost")):
        sandbox.control(
            "plant_usage",
            number_id=number_id,
            country=country,
            category=category,
            volume=volume,
            cost=str(cost),
            at=hour.timestamp(),
        )
