"""Kafka addresses and credentials."""

from __future__ import annotations

import os
import re
import ssl
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from aiokafka.helpers import create_ssl_context

from ...operators._base import UsageError

_URL = re.compile(r"kafka://(?P<brokers>[^/?#]+)/(?P<topics>[\w.-]+(?:,[\w.-]+)*)/?")
_BROKER = re.compile(r"(?P<host>\[[0-9a-fA-F:]+\]|[\w.-]+)(:(?P<port>\d+))?")
_USUAL_PORT = 9092
_LAST_PORT = 65535
_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


class Broker(NamedTuple):
    host: str
    port: int


@dataclass(frozen=True)
class Address:
    brokers: str
    topics: tuple[str, ...]

    @classmethod
    def parse(cls, url: str, one_topic: bool = False) -> Address:
        if "@" in url or "?" in url:  # it may hold a secret, so it is not repeated
            raise UsageError(
                "A Kafka address takes no credentials or options. "
                "Set TIMEREACH_KAFKA_USERNAME and TIMEREACH_KAFKA_PASSWORD instead."
            )
        found = _URL.fullmatch(url)
        if not found or not all(map(_BROKER.fullmatch, found["brokers"].split(","))):
            raise UsageError(f"{url} is no Kafka address. Write kafka://HOST:PORT/TOPIC, with commas between several.")
        if one_topic and "," in found["topics"]:
            raise UsageError(f"{url} names several topics. Write to one.")
        address = cls(found["brokers"], tuple(dict.fromkeys(found["topics"].split(","))))
        for broker in address.listed():
            if not 0 < broker.port <= _LAST_PORT:
                raise UsageError(
                    f"{url} has the port {broker.port}. Give one from 1 to {_LAST_PORT}; Kafka's is {_USUAL_PORT}."
                )
        return address

    def listed(self) -> list[Broker]:
        found = filter(None, map(_BROKER.fullmatch, self.brokers.split(",")))
        return [Broker(one["host"].strip("[]"), int(one["port"] or _USUAL_PORT)) for one in found]

    def options(self) -> dict[str, Any]:
        """The arguments that every aiokafka client takes."""
        return {"bootstrap_servers": self.brokers, **connection_options()}


def connection_options() -> dict[str, Any]:
    return {"client_id": "timereach", "request_timeout_ms": 15_000, **_security()}


def _setting(name: str) -> str | None:
    return os.environ.get(f"TIMEREACH_KAFKA_{name}") or None


def _security() -> dict[str, Any]:
    username = _setting("USERNAME")
    without_login = "SSL" if _setting("CA_FILE") or _setting("CERT_FILE") else "PLAINTEXT"
    usual = "SASL_SSL" if username else without_login
    protocol = (_setting("PROTOCOL") or usual).upper()
    mechanism = (_setting("MECHANISM") or "PLAIN").upper()
    for name, value, choices in (("PROTOCOL", protocol, _PROTOCOLS), ("MECHANISM", mechanism, _MECHANISMS)):
        if value not in choices:
            raise UsageError(f"TIMEREACH_KAFKA_{name} is {value}. Choose one of {', '.join(choices)}.")
    options: dict[str, Any] = {"security_protocol": protocol}
    if protocol.endswith("SSL"):
        files = tuple(_setting(f"{name}_FILE") for name in ("CA", "CERT", "KEY"))
        try:
            options["ssl_context"] = _tls_context(files, tuple(os.stat(path).st_mtime_ns for path in files if path))
        except OSError as error:
            raise UsageError(f"The TIMEREACH_KAFKA_ files for TLS cannot be used ({error}). Give PEM files.") from None
    if protocol.startswith("SASL"):
        password = _password()
        if not username or not password:
            raise UsageError("SASL needs TIMEREACH_KAFKA_USERNAME, and TIMEREACH_KAFKA_PASSWORD or _PASSWORD_FILE.")
        options |= {"sasl_mechanism": mechanism, "sasl_plain_username": username, "sasl_plain_password": password}
    return options


@lru_cache(1)
def _tls_context(files: tuple[str | None, ...], _changed_at: tuple[int, ...]) -> ssl.SSLContext:
    """Loading certificates is slow, and each partition has a connection. Renewed ones are loaded again."""
    authority, certificate, key = files
    return create_ssl_context(cafile=authority, certfile=certificate, keyfile=key)


def _password() -> str | None:
    """The file is read for each new connection, so that it can change while a run goes on."""
    if (path := _setting("PASSWORD_FILE")) is None:
        return _setting("PASSWORD")
    try:
        return Path(path).read_text().rstrip("\r\n")
    except OSError as error:
        raise UsageError(f"TIMEREACH_KAFKA_PASSWORD_FILE cannot be read ({error}). Name a readable file.") from None
