"""This module makes the responses whose bodies are JSON."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from aiohttp import web

from .._base import to_json


def json_response(value: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> web.Response:
    return web.Response(body=to_json(value), status=status, headers=headers, content_type="application/json")


def json_array(values: list[bytes]) -> web.Response:
    """Return a response that lists values which are already encoded as JSON."""
    return web.Response(body=b"[" + b",".join(values) + b"]", content_type="application/json")
