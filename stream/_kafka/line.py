"""One connection, to whichever broker is asked.

Reading uses aiokafka's connections, requests and records directly. Its consumer hides every reconnection and every
refused login, and creates a topic by asking about it.
"""

from __future__ import annotations

import asyncio
from typing import Any

from aiokafka.conn import create_conn
from aiokafka.errors import KafkaConnectionError

from .address import Broker, connection_options


class Line:
    def __init__(self) -> None:
        self.connections = 0  # made so far
        self.broker: Broker | None = None
        self._connection: Any = None

    async def ask(self, broker: Broker, request: Any, seconds: float) -> Any:
        """One request at a time. After any failure, the next one connects anew."""
        try:
            async with asyncio.timeout(seconds):
                if broker != self.broker or not self._connection.connected():
                    self.close()
                    self._connection = await create_conn(*broker, **connection_options())
                    self.broker = broker
                    self.connections += 1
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
