"""The ways to compute reach: each says what a row is."""

from typing import TYPE_CHECKING

from .._base import lazy_exports

if TYPE_CHECKING:
    from .base import Cuts, Live, Method, Sizes, blocks_for
    from .choice import choose
    from .exact import ExactMethod
    from .fusion import fuse
    from .hashed import HashedMethod, whole_matrix
    from .hashing import keys_of, scrambled, supernodes_of
    from .hll import RegisterMethod
    from .settings import METHODS, Hashed, HyperLogLog, MethodChoice, MethodSettings, Sampled
    from .watching import Watching
else:
    __getattr__ = lazy_exports(__name__)
