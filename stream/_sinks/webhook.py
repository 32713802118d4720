"""This module posts alerts to a webhook."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import aiohttp
from yarl import URL

from ...operators._base import TimereachError, UsageError, setting
from .._base import Sink, to_json

TIMEOUT_SECONDS = 10


class Webhook(Sink):
    """A sink that posts each alert as JSON to an HTTP address, with the alert's id as its idempotency key.

    The address may hold a secret, so messages name only its host and port. A failure is raised for the caller to retry.
    """

    at_once = 1  # each `write` takes one alert, so that a retry never repeats one that was delivered

    def __init__(self, address: str) -> None:
        try:
            self._url = URL(address)
            host = self._url.host and f"{self._url.host}:{self._url.port}"
        except ValueError:
            host = None
        if not host:
            raise UsageError(setting("alerts") + " has no usable host and port. Give one, as in https://HOST/PATH.")
        self._name = f"The webhook at {host}"
        self._session: aiohttp.ClientSession | None = None

    async def write(self, records: Sequence[dict[str, Any]]) -> None:
        self._session = self._session or aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(TIMEOUT_SECONDS))
        for record in records:
            # A withdrawal repeats its alert's id, and must not be dropped as a duplicate.
            key = record["id"] + "-withdrawn" * record.get("withdrawn", False)
            headers = {"Content-Type": "application/json", "Idempotency-Key": key}
            try:
                async with self._session.post(
                    self._url, data=to_json(record), headers=headers, allow_redirects=False
                ) as response:
                    status = response.status
            except TimeoutError:
                raise TimereachError(f"{self._name} did not answer within {TIMEOUT_SECONDS} s") from None
            except aiohttp.ClientError as error:
                raise TimereachError(f"{self._name} cannot be reached ({type(error).__name__})") from None
            if 300 <= status < 400:
                raise TimereachError(f"{self._name} answered {status}, and no redirect is followed")
            if not 200 <= status < 300:
                raise TimereachError(f"{self._name} answered {status}")

    async def close(self) -> None:
        if self._session:
            await self._session.close()
