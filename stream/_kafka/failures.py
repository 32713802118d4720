"""What to say when Kafka cannot be used."""

from __future__ import annotations

import errno
import logging

from aiokafka.errors import KafkaError, UnsupportedSaslMechanismError

from ...operators._base import TimereachError, UsageError
from .address import Address

log = logging.getLogger("timereach")
FAILURES = (KafkaError, OSError, TimeoutError)
STARTUP_SECONDS = 20
FIRST_PAUSE = 0.25  # seconds before a second try
LONGEST_PAUSE = 5


class LoginRefused(TimereachError):
    pass


def lasting_failure(address: Address, cause: BaseException) -> TimereachError | None:
    """The error for a cause that waiting alone does not mend."""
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
    """Tells of each kind of trouble in mid-run once, and of its end."""

    def __init__(self, address: Address, symptom: str) -> None:
        self._address = address
        self._symptom = symptom
        self._told: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._told)

    def note(self, cause: BaseException) -> None:
        lasting = cause if isinstance(cause, LoginRefused | UsageError) else lasting_failure(self._address, cause)
        if lasting is None:
            text = f"Kafka at {self._address.brokers} {self._symptom}. Trying again until it is back."
        else:
            text = f"{lasting} Trying again, and reading TIMEREACH_KAFKA_PASSWORD_FILE anew each time."
            text = text if isinstance(lasting, LoginRefused) else f"{lasting} Trying again."
        if text not in self._told:
            self._told.add(text)
            log.warning("%s", text)

    def end(self) -> None:
        if self._told:
            log.info("Kafka at %s is back.", self._address.brokers)
        self._told.clear()
