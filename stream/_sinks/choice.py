"""From a name on the command line to a sink."""

from ...operators._base import UsageError, setting
from .._base import Sink, is_topic
from .alert_file import AlertFile
from .files import JsonLinesSink


def sink_for(name: str) -> Sink:
    if is_topic(name):
        from .kafka import KafkaSink

        return KafkaSink(name)
    return JsonLinesSink(name)


def alert_sink_for(name: str) -> Sink:
    if name.lower().startswith(("http://", "https://")):
        from .webhook import Webhook

        return Webhook(name)
    if is_topic(name) or name == "-":
        return sink_for(name)
    if "://" in name:
        raise UsageError(setting("alerts") + " takes a file, a kafka:// topic, or an http:// or https:// address.")
    return AlertFile(name)
