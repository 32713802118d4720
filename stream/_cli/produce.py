"""This module is `timereach produce`, which publishes a log to a Kafka topic."""

import asyncio
from argparse import Namespace

from ...operators._base import check_range
from ...operators._model import in_time_order
from .._base import Pace
from .._kafka import Address
from .._sinks import produce
from . import console, settings


def main(options: Namespace) -> None:
    address = Address.parse(options.topic, one_topic=True)
    pace = None if options.speed is None else Pace(options.speed)
    check_range("partitions", options.partitions, 1, 10_000)
    events = in_time_order(settings.load_logs([options.log], options))
    with console.progress("Producing") as progress:
        asyncio.run(produce(events, address, options.partitions, pace, progress))
    console.say(f"Published {len(events):,} events to {options.topic}.")
