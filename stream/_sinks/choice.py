"""This module picks the sink for a path or an address that the user gave."""

from ...operators._base import UsageError, setting
from .._base import Sink, is_topic
from .alert_file import AlertFile
from .files import JsonLinesSink


def sink_for(name: str) -> Sink:
    """Return the sink for snapshots or rejects: a Kafka topic, a file, or standard output for `-`."""
    if is_topic(name):
        from .kafka import KafkaSink

        return KafkaSink(name)
    return JsonLinesSink(name)


def alert_sink_for(name: str) -> Sink:
    """Return the sink for alerts: a webhook, a Kafka topic, a file, or standard output for `-`."""
    if name.lower().startswith(("http://", "https://")):
        from .webhook import Webhook

        return Webhook(name)
    if is_topic(name) or name == "-":
        return sink_for(name)
    if "://" in name:
        raise UsageError(setting("alerts") + " takes a file, a kafka:// topic, or an http:// or https:// address.")
    return AlertFile(name)
