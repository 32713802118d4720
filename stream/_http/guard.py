"""This module decides where the service listens, and who may use it."""

from __future__ import annotations

import hmac
import ipaddress
import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from aiohttp import web

from ...operators._base import UsageError

# Every response gets these headers.
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


@dataclass(frozen=True)
class Guard:
    """The address that the service listens on, and the conditions that a request must meet."""

    host: str
    port: int
    token: bytes | None = field(repr=False)
    any_host: bool  # whether a request may name a host that is not loopback

    @classmethod
    def of(cls, address: str, token_file: str | None, no_auth: bool) -> Guard:
        """Build a guard from --http, --token-file and --no-auth. Raise if the service would be open by accident."""
        host, _, port = address.rpartition(":")
        if not (port.isascii() and port.isdecimal() and int(port) < 2**16):
            raise UsageError(f"--http is {address!r}. Give HOST:PORT, as in 127.0.0.1:8080.")
        host = host.strip("[]") or "127.0.0.1"
        token = Path(token_file).read_bytes() if token_file else os.fsencode(os.environ.get("TIMEREACH_TOKEN", ""))
        if token_file and not token.strip():
            raise UsageError(f"{token_file} is empty. Put a long random token in it.")
        if token.strip() and no_auth:
            raise UsageError("Both a token and --no-auth were given. Drop one of them.")
        if not (token.strip() or no_auth or _is_loopback(host)):
            raise UsageError(
                f"{host} can be reached from other machines. Set TIMEREACH_TOKEN or give --token-file; "
                "or --no-auth if something else guards it."
            )
        return cls(host, int(port), token.strip() or None, bool(token.strip()) or no_auth)

    def check(self, request: web.Request) -> None:
        """Raise unless the request may go on. Pages and probes hold no data, and are open to all."""
        if not request.path.startswith(("/api/", "/metrics")):
            return
        origin = request.headers.get("Origin")
        site = request.headers.get("Sec-Fetch-Site")
        # Sec-Fetch-Site is trusted over Origin, since a proxy may have changed the Host header.
        if site not in ("same-origin", "none") if site else origin and origin.partition("://")[2] != request.host:
            raise web.HTTPForbidden(text="A page from another origin may not use this service.")
        if not self.any_host and not _is_loopback(urlsplit(f"//{request.host}").hostname or ""):
            # Otherwise a page could rebind its own DNS name to this address, and so pass as the same origin.
            raise web.HTTPForbidden(text="Without a token, use this service as localhost or by its loopback address.")
        scheme, _, given = request.headers.get("Authorization", "").partition(" ")
        matches = hmac.compare_digest(given.strip().encode(errors="surrogateescape"), self.token or b"")
        if self.token and not (scheme.lower() == "bearer" and matches):
            headers = {"WWW-Authenticate": "Bearer"}
            raise web.HTTPUnauthorized(text="Send the token as `Authorization: Bearer TOKEN`.", headers=headers)
