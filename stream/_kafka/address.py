"""This module parses Kafka addresses, and reads credentials from the `TIMEREACH_KAFKA_` environment variables."""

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
_DEFAULT_PORT = 9092
_HIGHEST_PORT = 65535
_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


class Broker(NamedTuple):
    host: str
    port: int


@dataclass(frozen=True)
class Address:
    """A parsed `kafka://` address. `brokers` is its comma-separated list of brokers, as it was written."""

    brokers: str
    topics: tuple[str, ...]

    @classmethod
    def parse(cls, url: str, one_topic: bool = False) -> Address:
        """Parse and check `kafka://HOST:PORT/TOPIC`. With `one_topic`, refuse a list of topics."""
        if "@" in url or "?" in url:  # the address may hold a secret, so the message does not repeat it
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
        for broker in address.bootstrap_brokers():
            if not 0 < broker.port <= _HIGHEST_PORT:
                raise UsageError(
                    f"{url} has the port {broker.port}. Give one from 1 to {_HIGHEST_PORT}; Kafka's is {_DEFAULT_PORT}."
                )
        return address

    def bootstrap_brokers(self) -> list[Broker]:
        """Return the brokers that the address names."""
        found = filter(None, map(_BROKER.fullmatch, self.brokers.split(",")))
        return [Broker(one["host"].strip("[]"), int(one["port"] or _DEFAULT_PORT)) for one in found]

    def options(self) -> dict[str, Any]:
        """Return the keyword arguments that every aiokafka client takes."""
        return {"bootstrap_servers": self.brokers, **connection_options()}


def connection_options() -> dict[str, Any]:
    """Return the keyword arguments for a new connection, with the credentials as they are now."""
    return {"client_id": "timereach", "request_timeout_ms": 15_000, **_security_options()}


def _environment(name: str) -> str | None:
    """Return the variable `TIMEREACH_KAFKA_<name>`, or None if it is unset or empty."""
    return os.environ.get(f"TIMEREACH_KAFKA_{name}") or None


def _security_options() -> dict[str, Any]:
    """Return aiokafka's arguments for TLS and SASL. The protocol defaults to what the given credentials imply."""
    username = _environment("USERNAME")
    without_login = "SSL" if _environment("CA_FILE") or _environment("CERT_FILE") else "PLAINTEXT"
    default = "SASL_SSL" if username else without_login
    protocol = (_environment("PROTOCOL") or default).upper()
    mechanism = (_environment("MECHANISM") or "PLAIN").upper()
    for name, value, choices in (("PROTOCOL", protocol, _PROTOCOLS), ("MECHANISM", mechanism, _MECHANISMS)):
        if value not in choices:
            raise UsageError(f"TIMEREACH_KAFKA_{name} is {value}. Choose one of {', '.join(choices)}.")
    options: dict[str, Any] = {"security_protocol": protocol}
    if protocol.endswith("SSL"):
        files = tuple(_environment(f"{name}_FILE") for name in ("CA", "CERT", "KEY"))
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
    """Load the TLS context from the files of the authority, the certificate and the key.

    The result is cached, because loading is slow and each partition has a connection. The files' modification times are
    part of the cache key, so renewed certificates are loaded again.
    """
    authority, certificate, key = files
    return create_ssl_context(cafile=authority, certfile=certificate, keyfile=key)


def _password() -> str | None:
    """Return the SASL password. Its file is read for each new connection, so it can change during a run."""
    if (path := _environment("PASSWORD_FILE")) is None:
        return _environment("PASSWORD")
    try:
        return Path(path).read_text().rstrip("\r\n")
    except OSError as error:
        raise UsageError(f"TIMEREACH_KAFKA_PASSWORD_FILE cannot be read ({error}). Name a readable file.") from None
