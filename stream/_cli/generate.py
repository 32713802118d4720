"""This module is `timereach generate`, which writes a synthetic log."""

from argparse import Namespace

from ...operators._model import Table, generate
from .._output import save_table
from . import settings


def main(options: Namespace) -> None:
    settings.check_outputs([], out=options.out)
    events = generate(options.nodes, options.events, model=options.model, seed=options.seed)
    ids = {"source": events.nodes.texts(events.source), "target": events.nodes.texts(events.target)}
    save_table(Table({**ids, "time": events.start}), options.out)
