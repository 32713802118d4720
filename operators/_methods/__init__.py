"""The ways to compute reach: each says what a row is."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .base import Live, Lookup, Method, Sizes, blocks_for, check_range
    from .choice import METHODS, choose
    from .exact import Exact
    from .fusion import fuse
    from .hashed import Hashed, whole_matrix
    from .hashing import keys_of, scrambled, supernodes_of
    from .hll import HyperLogLog
    from .sampled import Sampled
else:
    __getattr__ = lazy_exports(__name__)
