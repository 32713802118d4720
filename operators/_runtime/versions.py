"""This module tells whether the installed numba is known to have the private parts that `numba_internals.py` uses."""

import re

import numba

NEWEST_TESTED = (0, 68)

IS_NUMBA_TESTED = tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) <= NEWEST_TESTED

ABOUT_UNTESTED = (
    f"numba {numba.__version__} is newer than this timereach was tested with. So kernels are compiled in a slower and "
    "safer way, and again at each start. To cache them, run: "
    f"pip install 'numba<{NEWEST_TESTED[0]}.{NEWEST_TESTED[1] + 1}'"
)
