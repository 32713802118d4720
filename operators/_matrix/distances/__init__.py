"""This folder measures hops and durations."""

from typing import TYPE_CHECKING

from ..._base import lazy_exports

if TYPE_CHECKING:
    from .measuring import Pairs, Wanted, measure
else:
    __getattr__ = lazy_exports(__name__)
