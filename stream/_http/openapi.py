"""This module lists the routes and their parameters, and builds the OpenAPI document from them.

The server registers exactly these routes. The schemas of their bodies are in `schemas.py`.
"""

from __future__ import annotations

import re
from importlib.metadata import version
from typing import Any, NamedTuple

from ...operators._history import QUERIES
from ...operators._watches import NAME_LENGTH
from . import schemas
from .schemas import Schema

LARGEST_PAGE = 10_000
_TEXT = {"type": "string"}
_FLAG = {"type": "boolean", "default": False}
_LIST = {"type": "array", "items": _TEXT}
# Each query parameter has a schema and a description.
PARAMETERS: dict[str, tuple[Schema, str]] = {
    "node": (_LIST, "A node id. Repeat it where several are taken."),
    "from": (_TEXT, "Use only what happens from this time on. A date without a zone is in the run's."),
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
    "time": (_LIST, "One for each node, in order: when it begins, or backwards its deadline. Empty for none."),
    "sort": (_TEXT, "Sort the rows by this column."),
    "descending": (_FLAG, "Give the rows in descending order."),
    "dry_run": (_FLAG, "Only read the body and give its receipt. No event is taken, or checked for being late."),
    "state": (
        {"enum": ["open", "closed", "acknowledged", "withdrawn"]},
        "Give only alerts in this state. One is closed if it is acknowledged or withdrawn.",
    ),
    "contains": (_TEXT, "A part of a node id, in either case."),
    "strong": (_FLAG, "Ask about all of the interval, not some moment of it."),
    "source": (_LIST, "In a slice, only events from these nodes."),
    "target": (_LIST, "In a slice, only events to these nodes."),
    "watch": (_TEXT, "Give only this watch's."),
    "offset": ({"type": "integer", "minimum": 0, "default": 0}, "How many to skip. Of alerts, the newest are skipped."),
    "limit": ({"type": "integer", "minimum": 0, "maximum": LARGEST_PAGE, "default": 1000}, "How many to give."),
}
# Each error is a named response, with a description.
_ERRORS = {
    "400": ("BadRequest", "A parameter or the body is wrong, or the run cannot answer this question."),
    "401": ("Unauthorized", "The service has a token, and the request lacks it."),
    "403": ("Forbidden", "The request comes from a page of another origin, or names a host that is not allowed."),
    "404": ("NotFound", "There is no such node, watch or alert."),
    "408": ("RequestTimeout", "The body took too long to arrive."),
    "410": ("Gone", "The trace of that moment is no longer kept."),
    "412": ("PreconditionFailed", "The watch is not as If-Match or If-None-Match demands. Nothing was changed."),
    "413": ("ContentTooLarge", "The body is too large."),
    "429": ("TooManyRequests", "Too many requests are waiting. Retry-After says when to try again."),
    "503": ("ServiceUnavailable", "The service is starting or stopping. Retry-After says when to try again."),
    "507": ("InsufficientStorage", "The work would pass the memory budget, or a file cannot be written."),
    "default": ("OtherError", "Any other failure."),
}
_CONDITIONS = {
    "If-Match": "Act only if the watch still has this ETag.",
    "If-None-Match": "With *, act only if there is no such watch.",
}
_ETAG = {"ETag": {"schema": _TEXT, "description": "The watch's version, for If-Match."}}
_RESPONSE_HEADERS = {
    "watch": _ETAG,
    "put_watch": _ETAG,
    "alerts": {"X-Total-Count": {"schema": {"type": "integer"}, "description": "How many there are on all pages."}},
}
_QUERY_ERRORS = "429 503 507"  # of a route that may compute its answer from the history


class HttpRoute(NamedTuple):
    """What one operation takes and gives. Both `parameters` and `errors` are lists with spaces between the items."""

    summary: str
    response: Schema  # of the body of a successful answer
    parameters: str = ""  # keys of `PARAMETERS`
    errors: str = "503"  # its own statuses, beside 400 and those of the guard
    media_type: str = "application/json"  # of a successful answer
    method: str = "get"


# Each key is the name of the method, of an API class, that serves the route. Each value is (path, route).
ROUTES = {
    "events": (
        "/api/v1/events",
        HttpRoute(
            "Take events, and say how many were accepted, late and invalid.",
            schemas.RECEIPT,
            "dry_run",
            errors="408 413 429 503 507",
            method="post",
        ),
    ),
    "snapshot": (
        "/api/v1/snapshot",
        HttpRoute("The snapshot now, or of an interval.", schemas.SNAPSHOT, "from to", _QUERY_ERRORS),
    ),
    "snapshots": (
        "/api/v1/snapshots",
        HttpRoute("The latest periodic snapshots, oldest first.", schemas.SNAPSHOTS, "limit"),
    ),
    "timeline": ("/api/v1/timeline", HttpRoute("Mean, median and largest reach over time.", schemas.TIMELINE)),
    "reach": (
        "/api/v1/reach",
        HttpRoute(
            "One node's reach and in-reach, now or in an interval.",
            schemas.REACH,
            "node from to",
            f"404 {_QUERY_ERRORS}",
        ),
    ),
    "members": (
        "/api/v1/members",
        HttpRoute(
            "A page of a node's component.",
            schemas.MEMBERS,
            "node direction from to offset limit",
            f"404 {_QUERY_ERRORS}",
        ),
    ),
    "trace": (
        "/api/v1/trace",
        HttpRoute(
            "Whom nodes could have reached, when and through whom.",
            schemas.TRACE,
            "node backward path from to offset limit max_hops onward moment branch format time sort descending "
            "contains",
            f"404 410 {_QUERY_ERRORS}",
        ),
    ),
    "nodes": (
        "/api/v1/nodes",
        HttpRoute("A page of the node ids that hold some text.", schemas.NODES, "contains offset limit", "429 503"),
    ),
    "query": (
        "/api/v1/query/{name}",
        HttpRoute(
            "A slice or a temporal query.",
            schemas.QUERY_PAGE,
            "node from to at strong source target offset limit",
            f"404 {_QUERY_ERRORS}",
        ),
    ),
    "watches": ("/api/v1/watches", HttpRoute("All watches, each with its reach.", schemas.WATCHES, errors="429 503")),
    "watch": (
        "/api/v1/watches/{name}",
        HttpRoute("A watch as it was put, with its reach.", schemas.WATCH_STATUS, errors="404 429 503"),
    ),
    "put_watch": (
        "/api/v1/watches/{name}",
        HttpRoute("Put or change a watch.", schemas.WATCH_STATUS, errors="408 412 429 503 507", method="put"),
    ),
    "delete_watch": (
        "/api/v1/watches/{name}",
        HttpRoute(
            "Delete a watch. Its alerts stay.", schemas.DELETED_WATCH, errors="404 412 429 503 507", method="delete"
        ),
    ),
    "alerts": (
        "/api/v1/alerts",
        HttpRoute("The latest alerts, oldest first.", schemas.ALERTS, "watch limit offset state", "429 503"),
    ),
    "alert": (
        "/api/v1/alerts/{id}",
        HttpRoute("An alert, with the time of each step of its path.", schemas.ALERT_WITH_TIMES, errors="404 429 503"),
    ),
    "acknowledge": (
        "/api/v1/alerts/{id}/acknowledge",
        HttpRoute("Mark an alert as seen, for everyone.", schemas.ALERT, errors="404 429 503 507", method="post"),
    ),
    "status": ("/api/v1/status", HttpRoute("The pipeline's health.", schemas.STATUS, errors="")),
    "stream": (
        "/api/v1/stream",
        HttpRoute(
            "Server-sent events: now, snapshot, point, status, watches, alert and alert_changed.",
            schemas.STREAM_EVENT,
            errors="429 503",
            media_type="text/event-stream",
        ),
    ),
    "metrics": ("/metrics", HttpRoute("Prometheus metrics.", schemas.METRICS, errors="", media_type="text/plain")),
    "healthz": ("/healthz", HttpRoute("200 while the process serves.", schemas.LIVENESS, errors="")),
    "readyz": (
        "/readyz",
        HttpRoute("200 once the state is restored and events are taken; else 503.", schemas.READINESS),
    ),
    "openapi": ("/openapi.json", HttpRoute("This description.", schemas.OPENAPI_DOCUMENT, errors="")),
}


def description() -> dict[str, Any]:
    """Return the OpenAPI document of the service."""
    paths: dict[str, dict[str, Any]] = {}
    for name, (path, route) in ROUTES.items():
        paths.setdefault(path, {})[route.method] = _operation(name, path, route)
    return {
        "openapi": "3.1.0",
        "info": {"title": "timereach", "version": version("timereach")},
        "paths": paths,
        "components": {
            "schemas": schemas.COMPONENTS,
            "responses": {name: _response(text, schemas.ERROR) for name, text in _ERRORS.values()},
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
        "security": [{}, {"token": []}],
    }


def _operation(name: str, path: str, route: HttpRoute) -> dict[str, Any]:
    operation = {
        "operationId": name,
        "summary": route.summary,
        "parameters": _parameters(name, path, route),
        "responses": _responses(name, path, route),
    }
    if name == "events":
        content = {"application/json": {"schema": schemas.EVENTS}, "application/jsonl": {"schema": schemas.EVENT}}
        operation["requestBody"] = {"required": True, "content": content}
    if name == "put_watch":
        operation["requestBody"] = {"required": True, "content": {"application/json": {"schema": schemas.WATCH}}}
    return operation


def _parameters(name: str, path: str, route: HttpRoute) -> list[dict[str, Any]]:
    """Return the route's query parameters, then those in its path, and then its headers."""
    needs_node = name in ("reach", "members", "trace")
    parameters = [
        {"name": key, "in": "query", "schema": PARAMETERS[key][0], "description": PARAMETERS[key][1]}
        | {"required": needs_node and key == "node"}
        for key in route.parameters.split()
    ]
    for key in re.findall(r"\{(\w+)\}", path):
        schema = {"enum": list(QUERIES)} if name == "query" else _TEXT | {"maxLength": NAME_LENGTH}
        parameters.append({"name": key, "in": "path", "required": True, "schema": schema})
    for key, text in _CONDITIONS.items() if "412" in route.errors else ():
        parameters.append({"name": key, "in": "header", "required": False, "schema": _TEXT, "description": text})
    return parameters


def _responses(name: str, path: str, route: HttpRoute) -> dict[str, Any]:
    """Return the route's successful answer and its errors, by status."""
    responses = {"200": _response(route.summary, route.response, route.media_type)}
    if name == "trace":
        responses["200"]["content"]["text/csv"] = {"schema": schemas.TRACE_CSV}
    if name in _RESPONSE_HEADERS:
        responses["200"]["headers"] = _RESPONSE_HEADERS[name]
    of_the_guard = ["401", "403"] if path.startswith(("/api/", "/metrics")) else []
    for status in ["400", *of_the_guard, *route.errors.split(), "default"]:
        responses[status] = {"$ref": f"#/components/responses/{_ERRORS[status][0]}"}
    if name == "events":
        responses["400"] = _response("The body cannot be read, or no event in it can be used.", schemas.POST_ERROR)
    if name == "trace":
        responses["400"] = _response("A parameter is wrong, or there is no such path.", schemas.TRACE_ERROR)
    return responses


def _response(text: str, schema: Schema, media_type: str = "application/json") -> dict[str, Any]:
    return {"description": text, "content": {media_type: {"schema": schema}}}
