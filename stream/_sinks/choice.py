"""From a name on the command line to a sink."""

from .._base import Sink, is_topic
from .files import JsonLinesSink


def sink_for(name: str) -> Sink:
    if is_topic(name):
        from .kafka import KafkaSink

        return KafkaSink(name)
    return JsonLinesSink(name)
