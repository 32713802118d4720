"""The machine: compiling, vector intrinsics, threads, memory, and columns of numbers and text."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .arrays import among, distinct, is_sorted, spread, with_room
    from .compile import Int, allocating, can_be_cached, helper, is_cached, kernel, subroutine
    from .intrinsics import (
        LINE_BITS,
        LINE_BYTES,
        add_where,
        aligned_lines,
        any_bit,
        count_bits,
        count_ones,
        ints_at_most,
        leading_zeros,
        least_where,
        less_bytes,
        less_ints,
        less_words,
        load,
        load_int,
        load_word,
        max_bytes,
        max_ints,
        max_words,
        move_bytes,
        prefetch,
        shorts_at_most,
        splat,
        store,
        store_int,
        store_word,
        sum_words,
        trailing_zeros,
    )
    from .memory import default_budget, parse_size, spell_size
    from .signatures import read_signature
    from .texts import Ranges, Texts
    from .threads import in_shares, in_threads, side_by_side, thread_count
    from .versions import ABOUT_UNTESTED, IS_NUMBA_TESTED
else:
    __getattr__ = lazy_exports(__name__)
