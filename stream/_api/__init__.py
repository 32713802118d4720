"""This folder holds the analyses as `import timereach` offers them.

A path, a data frame or tuples come in, and a result goes out.

Start with `analyses.py`, which declares them. `wrapping.py` joins each to its namesake in `timereach.operators`, and
`arguments.py` reads the log and the other arguments for it.
"""

from .analyses import distances, outbreak, protect, reach, trace
