"""This module sends requests to a Kafka broker over one connection.

Reading uses aiokafka's connections, requests and records directly. aiokafka's consumer would hide every reconnection
and every refused login, and would create a topic by asking about it.
"""

from __future__ import annotations

import asyncio
from typing import Any

from aiokafka.conn import create_conn
from aiokafka.errors import KafkaConnectionError

from .address import Broker, connection_options


class BrokerConnection:
    """One connection, which is opened on demand to whichever broker is asked."""

    def __init__(self) -> None:
        self.times_connected = 0
        self.broker: Broker | None = None  # None while no connection is open
        self._connection: Any = None

    async def ask(self, broker: Broker, request: Any, timeout_seconds: float) -> Any:
        """Send a request to `broker`, and return the response.

        The caller must send only one request at a time. After any failure, the next request opens a new connection.
        """
        try:
            async with asyncio.timeout(timeout_seconds):
                if broker != self.broker or not self._connection.connected():
                    self.close()
                    self._connection = await create_conn(*broker, **connection_options())
                    self.broker = broker
                    self.times_connected += 1
                return await self._connection.send(request)
        except BaseException as error:
            self.close()
            if isinstance(error, KafkaConnectionError) and isinstance(error.__cause__, OSError):
                raise error.__cause__ from None
            raise

    def close(self) -> None:
        if self.broker is not None:
            self._connection.close()
        self.broker = None
