"""Endpoints for messages and their templates."""

import asyncio
import dataclasses

from aiohttp import web

from apps.sandbox import sends, templates
from apps.sandbox.graph.call import Call, json_response
from apps.sandbox.model import Json, Number, Send, Template, Waba

TEMPLATE_FIELDS = ("name", "parameter_format", "components", "language", "status", "category")


async def send(call: Call, number: Number, record: Send) -> web.Response:
    world, settings = call.world, call.world.settings
    result = sends.send_message(world, number, call.params, record)
    can_post = not settings.hold_webhooks and world.wabas[number.waba_id].subscribed
    if settings.statuses_first and can_post and result.changes:
        await world.courier.post(result.changes)
    else:
        for change in result.changes:
            world.notify(change, delay_seconds=settings.latency_ms / 1000)

    answer = result.outcome.answer
    if answer == "empty":
        return web.Response(status=502)
    if answer == "late":
        await asyncio.sleep(settings.slow_response_ms / 1000)
    if answer == "dropped" and call.request.transport:
        call.request.transport.abort()
    return json_response(result.response)


async def mark_read(call: Call, number: Number) -> Json:
    return sends.mark_read(call.world, number, call.params)


async def list_templates(call: Call, waba: Waba) -> Json:
    nodes = [_node(template) for template in call.world.templates_of(waba.id)]
    for name in ("name", "language", "status", "category"):
        if name in call.params:
            wanted = str(call.params.data[name]).lower().strip("[]").replace('"', "").split(",")
            nodes = [node for node in nodes if node[name].lower() in map(str.strip, wanted)]
    return call.page(nodes, TEMPLATE_FIELDS)


async def create_template(call: Call, waba: Waba) -> Json:
    return templates.create(call.world, waba.id, call.params)


async def delete_template(call: Call, waba: Waba) -> Json:
    return templates.delete(call.world, waba.id, call.params)


async def read_template(call: Call, template: Template) -> Json:
    return call.select(_node(template), TEMPLATE_FIELDS)


async def edit_template(call: Call, template: Template) -> Json:
    return templates.edit(call.world, template, call.params)


def _node(template: Template) -> Json:
    return dataclasses.asdict(template) | {"quality_score": {"score": template.quality}}
