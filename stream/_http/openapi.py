"""The routes, their parameters, and the OpenAPI description made from them."""

from __future__ import annotations

import re
from importlib.metadata import version
from typing import Any, NamedTuple

from ...operators._history import QUERIES
from ...operators._watches import MOST_IDS, NAME_LENGTH

LARGEST_PAGE = 10_000
_TEXT = {"type": "string"}
_FLAG = {"type": "boolean", "default": False}
_LIST = {"type": "array", "items": _TEXT}
PARAMETERS: dict[str, tuple[dict[str, Any], str]] = {
    "node": (_LIST, "A node id. Repeat it where several are taken."),
    "from": (_TEXT, "Use only what happens from this time on."),
    "to": (_TEXT, "Use only what happens before this time."),
    "at": (_TEXT, "An instant, instead of from and to."),
    "direction": ({"enum": ["out", "in"], "default": "out"}, "Which component."),
    "backward": (_FLAG, "Find who could have reached the nodes."),
    "path": (_TEXT, "Give only the path between the seeds and this node."),
    "max_hops": ({"type": "integer", "minimum": 0}, "Follow only paths of at most this many events."),
    "onward": (_FLAG, "Go on from a row of another trace: from is its arrival, or backwards to is its deadline."),
    "moment": (_TEXT, "new keeps the trace, and the answer names its moment. That name answers from the kept trace."),
    "branch": ({"type": "integer", "minimum": 0}, "Give a page of the steps that follow this step of the tree."),
    "format": ({"enum": ["json", "csv"], "default": "json"}, "csv gives all rows of the trace or the path."),
    "contains": (_TEXT, "A part of a node id, in either case."),
    "strong": (_FLAG, "Ask about all of the interval, not some moment of it."),
    "source": (_LIST, "In a slice, only events from these nodes."),
    "target": (_LIST, "In a slice, only events to these nodes."),
    "watch": (_TEXT, "Give only this watch's."),
    "offset": ({"type": "integer", "minimum": 0, "default": 0}, "How many to skip."),
    "limit": ({"type": "integer", "minimum": 0, "maximum": LARGEST_PAGE, "default": 1000}, "How many to give."),
}


class Route(NamedTuple):
    summary: str
    parameters: str = ""
    gives: str = "application/json"
    method: str = "get"


# Each is served by the method of an API class that has the key's name.
ROUTES = {
    "events": (
        "/api/v1/events",
        Route("Take events, and say how many were accepted, late and invalid.", method="post"),
    ),
    "snapshot": ("/api/v1/snapshot", Route("The snapshot now, or of an interval.", "from to")),
    "snapshots": ("/api/v1/snapshots", Route("The latest periodic snapshots, oldest first.", "limit")),
    "timeline": ("/api/v1/timeline", Route("Mean, median and largest reach over time.")),
    "reach": ("/api/v1/reach", Route("One node's reach and in-reach, now or in an interval.", "node from to")),
    "members": ("/api/v1/members", Route("A page of a node's component.", "node direction from to offset limit")),
    "trace": (
        "/api/v1/trace",
        Route(
            "Whom nodes could have reached, when and through whom.",
            "node backward path from to offset limit max_hops onward moment branch format",
        ),
    ),
    "nodes": ("/api/v1/nodes", Route("A page of the node ids that hold some text.", "contains offset limit")),
    "query": (
        "/api/v1/query/{name}",
        Route("A slice or a temporal query.", "node from to at strong source target offset limit"),
    ),
    "watches": ("/api/v1/watches", Route("All watches, each with its reach.")),
    "watch": ("/api/v1/watches/{name}", Route("A watch as it was put, with its reach.")),
    "put_watch": ("/api/v1/watches/{name}", Route("Put or change a watch.", method="put")),
    "delete_watch": ("/api/v1/watches/{name}", Route("Delete a watch. Its alerts stay.", method="delete")),
    "alerts": ("/api/v1/alerts", Route("The latest alerts, oldest first.", "watch limit")),
    "alert": ("/api/v1/alerts/{id}", Route("An alert, with the time of each step of its path.")),
    "status": ("/api/v1/status", Route("The pipeline's health.")),
    "stream": (
        "/api/v1/stream",
        Route("Server-sent events: now, snapshot, point, status, watches and alert.", gives="text/event-stream"),
    ),
    "metrics": ("/metrics", Route("Prometheus metrics.", gives="text/plain")),
    "healthz": ("/healthz", Route("200 while the process serves.")),
    "readyz": ("/readyz", Route("200 once the state is restored and events are taken; else 503.")),
    "openapi": ("/openapi.json", Route("This description.")),
}


def description() -> dict[str, Any]:
    time = {"type": ["number", "string"], "description": "A number, or an ISO 8601 date."}
    node = {"type": ["string", "number"]}
    event = {"source": node, "target": node, "time": time, "end": time}
    ids = {"type": "array", "items": node, "maxItems": MOST_IDS}
    watch = {"nodes": ids | {"minItems": 1}, "since": time, "limit": {"type": "integer", "minimum": 0}, "targets": ids}
    paths: dict[str, dict[str, Any]] = {}
    for name, (path, route) in ROUTES.items():
        paths.setdefault(path, {})[route.method] = _operation(name, path, route)
    schemas = {
        "Event": {"type": "object", "required": ["source", "target", "time"], "properties": event},
        "Watch": {"type": "object", "required": ["nodes"], "properties": watch, "additionalProperties": False},
        "Error": {"type": "object", "required": ["error"], "properties": {"error": _TEXT}},
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "timereach", "version": version("timereach")},
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
        "security": [{}, {"token": []}],
    }


def _operation(name: str, path: str, route: Route) -> dict[str, Any]:
    needs_node = name in ("reach", "members", "trace")
    parameters = [
        {"name": key, "in": "query", "schema": PARAMETERS[key][0], "description": PARAMETERS[key][1]}
        | {"required": needs_node and key == "node"}
        for key in route.parameters.split()
    ]
    for key in re.findall(r"\{(\w+)\}", path):
        schema = {"enum": list(QUERIES)} if name == "query" else _TEXT | {"maxLength": NAME_LENGTH}
        parameters.append({"name": key, "in": "path", "required": True, "schema": schema})
    error = {
        "description": "The cause.",
        "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}},
    }
    responses = {"200": {"description": route.summary, "content": {route.gives: {}}}, "default": error}
    if "format" in route.parameters.split():
        responses["200"]["content"]["text/csv"] = {}
    operation = {"operationId": name, "summary": route.summary, "parameters": parameters, "responses": responses}
    if route.method == "post":
        event = {"$ref": "#/components/schemas/Event"}
        content = {
            "application/json": {"schema": {"type": "array", "items": event}},
            "application/jsonl": {"schema": event},
        }
        operation["requestBody"] = {"required": True, "content": content}
    if route.method == "put":
        content = {"application/json": {"schema": {"$ref": "#/components/schemas/Watch"}}}
        operation["requestBody"] = {"required": True, "content": content}
    return operation
