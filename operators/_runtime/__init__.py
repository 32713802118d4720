"""This folder gives the algorithms compiled code, SIMD operations, threads, memory, and columns of text.

Nothing here knows about events. Python functions come in, and *kernels* go out: functions that numba compiles and that
Python calls. A *step* is a compiled function that only kernels call. A *fallback* is plain Python or numpy that does a
kernel's work on small input, so that nobody waits for the compiler. A *line* is a cache line: 64 aligned bytes, or
eight 64-bit *words*.

Start with `compile.py`.

- `compile.py` has the decorators for kernels and steps, and decides when to fall back.
- `cache.py` keeps compiled kernels on disk, under the digests that `sources.py` takes of their source.
- `signatures.py` writes and reads the types of a kernel's arguments.
- `numba_internals.py` holds all use of numba's private parts, for the versions that `versions.py` names.
- `intrinsics.py` gives kernels raw loads and stores, and SIMD operations on lines.
- `threads.py` runs work on one shared pool of threads.
- `memory.py` reads and writes memory sizes, and finds the default budget.
- `arrays.py` has small tools for numpy arrays, and `texts.py` has `Texts`, a column of text.
"""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .arrays import concatenated_ranges, distinct, is_sorted, isin_sorted, with_room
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
        subtract_bytes,
        subtract_ints,
        subtract_words,
        sum_words,
        trailing_zeros,
    )
    from .memory import default_budget, format_size, parse_size
    from .signatures import read_signature
    from .sorting import order_by_code
    from .texts import Ranges, Texts
    from .threads import in_shares, in_threads, side_by_side, thread_count
    from .versions import ABOUT_UNTESTED, IS_NUMBA_TESTED
else:
    __getattr__ = lazy_exports(__name__)
