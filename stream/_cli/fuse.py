"""This module is `timereach fuse`, which combines the results of hashed logs into bounds on reach."""

from argparse import Namespace

from ...operators._base import counted
from ...operators._model import Nodes
from ...operators._runtime import Texts
from ...operators._stays import as_listed
from .._storage import fuse_files, read_key
from . import console, settings
from .results import show_table


def main(options: Namespace) -> None:
    settings.check_outputs(
        [options.manifest, *options.parts, options.key_file, options.ids or options.log], out=options.out
    )
    key = read_key(options.key_file)
    nodes = (
        Nodes.of(Texts.of(settings.read_ids(options.ids)))
        if options.ids
        else as_listed(settings.load_logs([options.log], options)).nodes
    )
    result = fuse_files(options.manifest, options.parts, key, nodes)
    nodes_bounded = counted(result.sizes.nodes, "node")
    console.say(f"Upper bounds on the reach of {nodes_bounded}, from {len(options.parts)} hashed matrices.")
    show_table(result.table(), options)
