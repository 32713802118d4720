"""Kafka addresses, credentials and connections."""

from __future__ import annotations

import asyncio
import logging
import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aiokafka.errors import AuthenticationFailedError, KafkaError, UnsupportedSaslMechanismError
from aiokafka.helpers import create_ssl_context

from ...operators._base import TimereachError, UsageError

log = logging.getLogger("timereach")
FAILURES = (KafkaError, OSError, TimeoutError)
_URL = re.compile(r"kafka://(?P<brokers>[^/?#]+)/(?P<topics>[\w.-]+(?:,[\w.-]+)*)/?")
_BROKER = re.compile(r"(\[[0-9a-fA-F:]+\]|[\w.-]+)(:\d{1,5})?")
_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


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
        return cls(found["brokers"], tuple(dict.fromkeys(found["topics"].split(","))))

    def options(self) -> dict[str, Any]:
        """The arguments that every aiokafka client takes."""
        return {
            "bootstrap_servers": self.brokers,
            "client_id": "timereach",
            "request_timeout_ms": 15_000,
            **_security(),
        }


def _setting(name: str) -> str | None:
    return os.environ.get(f"TIMEREACH_KAFKA_{name}") or None


def _security() -> dict[str, Any]:
    username = _setting("USERNAME")
    password_file = _setting("PASSWORD_FILE")
    usual = "SASL_SSL" if username else "SSL" if _setting("CA_FILE") or _setting("CERT_FILE") else "PLAINTEXT"
    protocol = (_setting("PROTOCOL") or usual).upper()
    mechanism = (_setting("MECHANISM") or "PLAIN").upper()
    for name, value, choices in (("PROTOCOL", protocol, _PROTOCOLS), ("MECHANISM", mechanism, _MECHANISMS)):
        if value not in choices:
            raise UsageError(f"TIMEREACH_KAFKA_{name} is {value}. Choose one of {', '.join(choices)}.")
    options: dict[str, Any] = {"security_protocol": protocol}
    if protocol.endswith("SSL"):
        files = {f"{name.lower()}file": _setting(f"{name}_FILE") for name in ("CA", "CERT", "KEY")}
        try:
            options["ssl_context"] = create_ssl_context(**files)
        except OSError as error:
            raise UsageError(f"The TIMEREACH_KAFKA_ files for TLS cannot be used ({error}). Give PEM files.") from None
    if protocol.startswith("SASL"):
        password = Path(password_file).read_text().rstrip("\r\n") if password_file else _setting("PASSWORD")
        if not username or not password:
            raise UsageError("SASL needs TIMEREACH_KAFKA_USERNAME, and TIMEREACH_KAFKA_PASSWORD or _PASSWORD_FILE.")
        options |= {"sasl_mechanism": mechanism, "sasl_plain_username": username, "sasl_plain_password": password}
    return options


class _Causes(logging.Handler):
    """aiokafka only logs why it cannot connect. This keeps that for the task that tried, and off standard error."""

    def __init__(self) -> None:
        super().__init__()
        self.by_task: dict[Any, Exception | None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(RuntimeError):
            task = asyncio.current_task()
            causes = [arg for arg in record.args or () if isinstance(arg, Exception)]
            if causes and task in self.by_task:
                self.by_task[task] = causes[0]


_causes = _Causes()
logging.getLogger("aiokafka").addHandler(_causes)


async def connect(make: Callable[[], Any], address: Address, patience: float) -> Any:
    """Start a client, trying again with back-off for `patience` seconds."""
    deadline = time.monotonic() + patience
    pause = 0.25
    task = asyncio.current_task()
    while True:
        client = make()
        _causes.by_task[task] = None
        try:
            await client.start()
            return client
        except BaseException as error:
            await disconnect(client)
            if not isinstance(error, FAILURES):
                raise
            cause = _causes.by_task[task] or error
        finally:
            del _causes.by_task[task]
        if (
            isinstance(cause, AuthenticationFailedError | UnsupportedSaslMechanismError)
            or "Auth" in type(cause).__name__
        ):
            raise TimereachError(
                f"Kafka at {address.brokers} refused the login ({type(cause).__name__}). "
                "Check TIMEREACH_KAFKA_USERNAME, _PASSWORD and _MECHANISM."
            )
        if time.monotonic() + pause > deadline:
            raise TimereachError(
                f"Cannot reach Kafka at {address.brokers} ({cause or type(cause).__name__}). "
                "Check the address, and TIMEREACH_KAFKA_PROTOCOL if it needs TLS or SASL."
            )
        if pause == 0.25 and patience < float("inf"):
            log.warning("Cannot reach Kafka at %s. Trying again for %d s.", address.brokers, patience)
        await asyncio.sleep(pause)
        pause = min(2 * pause, 5)


async def disconnect(client: Any) -> None:
    """`stop` can hang on a lost broker, and can raise CancelledError of its own."""
    stopping = asyncio.ensure_future(client.stop() if hasattr(client, "stop") else client.close())
    await asyncio.wait([stopping], timeout=3)
    stopping.cancel()
    await asyncio.gather(stopping, return_exceptions=True)
