"""The same kernels on the workers of a Dask cluster."""

from typing import TYPE_CHECKING

from ...operators._base import lazy_exports

if TYPE_CHECKING:
    from .connection import Cluster
else:
    __getattr__ = lazy_exports(__name__)
