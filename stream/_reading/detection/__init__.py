"""The detection of a log."""

from typing import TYPE_CHECKING

from ....operators._base import lazy_exports

if TYPE_CHECKING:
    from .columns import Choice, check_given, choose_columns, tested_columns
    from .doubts import place_hint
    from .folder_columns import with_partition
    from .keys import choose_keys, flattened, named_keys
    from .layout import DIRECTED, Layout, cells_of, describe_columns
    from .names import Ambiguous, listed, named_columns, plain, time_likeness
    from .posted import PostedLayout
    from .sniffer import detect, first_records, may_be_header, rows_of
else:
    __getattr__ = lazy_exports(__name__)
