"""This module is `timereach pack`, which writes a log as an archive."""

import os
from argparse import Namespace

from ...operators._archive import check_layout
from ...operators._base import UsageError
from ...operators._runtime import format_size
from .._base import is_archive
from .._storage import DEFAULT_LAYOUT, pack
from . import settings


def main(options: Namespace) -> None:
    layout = options.layout or DEFAULT_LAYOUT
    check_layout(layout, options.reverse_index)
    settings.check_outputs([options.log], archive=options.archive)
    if os.path.isfile(options.archive) and os.path.getsize(options.archive) and not is_archive(options.archive):
        raise UsageError(f"{options.archive} exists and is no archive. Name the log first, and then a new file.")
    events = settings.load_logs([options.log], options)
    pack(events, options.archive, layout=layout, reverse_index=options.reverse_index)
    size = os.path.getsize(options.archive)
    bits = 8 * size / len(events)
    print(f"{options.archive}: {len(events):,} events as {layout} in {format_size(size)}, {bits:.1f} bits each")
