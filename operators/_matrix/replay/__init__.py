"""This folder counts exact reach over a whole schedule."""

from typing import TYPE_CHECKING

from ..._base import lazy_exports

if TYPE_CHECKING:
    from .counting import count_all, count_at_cuts
    from .sweep import Component, component, count_some, out_components
else:
    __getattr__ = lazy_exports(__name__)
