"""This module turns Kafka's failures into errors and warnings that name a remedy."""

from __future__ import annotations

import errno
import logging

from aiokafka.errors import KafkaError, UnsupportedSaslMechanismError

from ...operators._base import TimereachError, UsageError
from .address import Address

log = logging.getLogger("timereach")
FAILURES = (KafkaError, OSError, TimeoutError)  # what a request to Kafka may raise
STARTUP_SECONDS = 20  # how long a starting run waits for Kafka
FIRST_PAUSE = 0.25  # seconds before the first retry
LONGEST_PAUSE = 5  # seconds between retries, at most


class LoginRefused(TimereachError):
    """Kafka did not accept the username, the password or the SASL mechanism."""


def permanent_failure(address: Address, cause: BaseException) -> TimereachError | None:
    """Return the error to raise if `cause` is permanent, or None if waiting may mend it."""
    if isinstance(cause, UnsupportedSaslMechanismError) or "Authentication" in type(cause).__name__:
        return LoginRefused(
            f"Kafka at {address.brokers} refused the login ({type(cause).__name__}). "
            "Check TIMEREACH_KAFKA_USERNAME, _PASSWORD and _MECHANISM."
        )
    if isinstance(cause, OSError) and cause.errno == errno.EMFILE:
        return TimereachError(
            f"No further connection to {address.brokers} can be opened, as the limit of open files is reached. "
            "Raise it, as with `ulimit -n`."
        )
    return None


def unreachable(address: Address, cause: BaseException) -> TimereachError:
    return TimereachError(
        f"Cannot reach Kafka at {address.brokers} ({str(cause) or type(cause).__name__}). "
        "Check the address, and TIMEREACH_KAFKA_PROTOCOL if it needs TLS or SASL."
    )


class Outage:
    """The trouble that a run is having with Kafka. The object is true for as long as the trouble lasts."""

    def __init__(self, address: Address, symptom: str) -> None:
        """`symptom` completes the sentence "Kafka at HOST:PORT ...", as "is lost" does."""
        self._address = address
        self._symptom = symptom
        self._logged: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._logged)

    def note(self, cause: BaseException) -> None:
        """Record a failure, and log a warning unless the same one was already logged during this outage."""
        permanent = cause if isinstance(cause, LoginRefused | UsageError) else permanent_failure(self._address, cause)
        if permanent is None:
            text = f"Kafka at {self._address.brokers} {self._symptom}. Trying again until it is back."
        else:
            text = f"{permanent} Trying again, and reading TIMEREACH_KAFKA_PASSWORD_FILE anew each time."
            text = text if isinstance(permanent, LoginRefused) else f"{permanent} Trying again."
        if text not in self._logged:
            self._logged.add(text)
            log.warning("%s", text)

    def end(self) -> None:
        """Record a success, and log that Kafka is back if there was an outage."""
        if self._logged:
            log.info("Kafka at %s is back.", self._address.brokers)
        self._logged.clear()
