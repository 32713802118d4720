"""This module reads the query parameters that several routes share."""

from __future__ import annotations

from collections.abc import Callable

from aiohttp import web

from ...operators._base import UsageError
from .openapi import LARGEST_PAGE, PARAMETERS

_NAMING_NODES = "node", "path", "source", "target", "contains"
_NAMING_TIMES = "from", "to", "at", "time"


def with_folded_ids(request: web.Request) -> web.Request:
    """Return the request with the node ids in its query case-folded, for a run that folds the case of its ids."""
    query = [(name, value.casefold() if name in _NAMING_NODES else value) for name, value in request.query.items()]
    return request.clone(rel_url=request.rel_url.with_query(query)) if query else request


def with_times_read_by(as_bound: Callable[[str], str], request: web.Request) -> web.Request:
    """Return the request with each time in its query passed through `as_bound`."""
    if not any(name in request.query for name in _NAMING_TIMES):
        return request
    query = [(name, as_bound(value) if name in _NAMING_TIMES else value) for name, value in request.query.items()]
    return request.clone(rel_url=request.rel_url.with_query(query))


def interval_of(request: web.Request) -> tuple[str | None, str | None]:
    """Return the parameters `from` and `to`."""
    return request.query.get("from"), request.query.get("to")


def node_of(request: web.Request) -> str:
    if len(request.query.getall("node", [])) != 1:
        raise UsageError("Name one node, as in ?node=ID.")
    return request.query["node"].strip()


def boolean_of(request: web.Request, name: str) -> bool:
    value = request.query.get(name, "false").lower()
    if value not in ("true", "false", "1", "0"):
        raise UsageError(f"{name} is {value!r}. Give true or false.")
    return value in ("true", "1")


def choice_of(request: web.Request, name: str) -> str | None:
    """Return a parameter that takes one of a few words, or its default."""
    schema = PARAMETERS[name][0]
    value = request.query.get(name, schema.get("default"))
    if value is not None and value not in schema["enum"]:
        *others, last = schema["enum"]
        raise UsageError(f"{name} is {value!r}. Give {', '.join(others)} or {last}.")
    return value


def count_of(request: web.Request, name: str) -> int | None:
    text = request.query.get(name)
    if text is not None and not _is_count(text):
        raise UsageError(f"{name} is {text!r}. Give a whole number, 0 or more.")
    return None if text is None else int(text)


def page_of(request: web.Request) -> tuple[int, int]:
    """Return the parameters `offset` and `limit`."""
    offset = request.query.get("offset", "0")
    limit = request.query.get("limit", "1000")
    if not (_is_count(offset) and _is_count(limit)) or int(limit) > LARGEST_PAGE:
        raise UsageError(
            f"offset is {offset!r} and limit {limit!r}. Give whole numbers, and at most {LARGEST_PAGE} as the limit."
        )
    return int(offset), int(limit)


def _is_count(text: str) -> bool:
    return text.isdecimal() and len(text) < 12
