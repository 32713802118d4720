"""The same kernels on the workers of a Dask cluster."""
