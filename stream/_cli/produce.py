"""`timereach produce`."""

import asyncio
from argparse import Namespace

from ...operators._core.events import in_time_order
from ...operators._methods.base import check_range
from .._kafka.client import Address
from .._kafka.sink import produce
from .._pace import Pace
from . import console, settings


def main(options: Namespace) -> None:
    address, pace = Address.parse(options.topic, one_topic=True), None if options.speed is None else Pace(options.speed)
    check_range("--partitions", options.partitions, 1, 10_000)
    events = in_time_order(settings.load_logs([options.log], options))
    with console.progress("Producing") as progress:
        asyncio.run(produce(events, address, options.partitions, pace, progress))
    console.say(f"Published {len(events):,} events to {options.topic}.")
